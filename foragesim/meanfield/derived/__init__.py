"""The classical model of a food web: derived from its events, or written in its file."""
