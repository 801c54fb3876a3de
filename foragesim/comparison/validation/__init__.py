"""Whether agents converge to a model. docs/verdict.md states the method."""
