"""The skew-scale mixture and the models nested in it (Hatamoto et al. 2025)."""
