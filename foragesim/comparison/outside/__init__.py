"""Runs made by another simulator, judged against equations."""
