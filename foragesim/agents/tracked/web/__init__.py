"""Compiled individuals of a food web."""
