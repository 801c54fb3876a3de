"""Real populations: what chance is predicted to do to them, beside what it does."""
