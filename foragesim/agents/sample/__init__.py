"""A few real predators that stand for an endless population."""
