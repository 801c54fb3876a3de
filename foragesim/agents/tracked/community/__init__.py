"""Compiled individuals of a community."""
