"""Plotly figures, from rows that the API gives."""
