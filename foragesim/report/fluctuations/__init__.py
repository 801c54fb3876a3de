"""The report on a real population."""
