"""The report of `analyse`."""
