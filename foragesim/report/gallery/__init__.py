"""The gallery of `reproduce`."""
