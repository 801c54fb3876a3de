"""Functional responses fitted to feeding trials, and agents that replay the trials."""
