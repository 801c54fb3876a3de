"""Foragers that travel between patches, search them, and leave by a rule."""
