"""Each kind of model stated in formulas, for `equations` and the reports to print."""
