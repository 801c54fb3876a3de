"""One module for each command: its Python function and the result that it returns."""
