"""Plotly figures that several pages share, and the one theme."""
