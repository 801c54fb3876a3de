"""Simulated feeding trials, against the predicted functional response."""
