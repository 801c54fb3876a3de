"""The report on runs made by another simulator."""
