"""Autoregressive models of epochs, and the Itakura distance between them (Özbek et al. 2024)."""
