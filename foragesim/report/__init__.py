"""Figures, HTML pages and result files."""
