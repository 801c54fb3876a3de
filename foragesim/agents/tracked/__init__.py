"""The `tracked` engine: compiled individuals, each with a state of its own."""
