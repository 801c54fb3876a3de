"""The deterministic side: classical and structured models, and their analysis."""
