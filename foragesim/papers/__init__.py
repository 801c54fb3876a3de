"""The five papers recomputed: what each figure shows, and whether each claim holds."""
