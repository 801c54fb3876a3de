"""The report of `run`. Each topic module has `sections(run)`, empty where it does not apply."""
