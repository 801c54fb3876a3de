"""Fits to feeding trials, as sentences, figures, a page and a scenario file."""
