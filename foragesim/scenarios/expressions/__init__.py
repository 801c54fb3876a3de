"""The formulas of scenario files. They are parsed into trees, and never run as code."""
