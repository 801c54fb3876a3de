"""Reading the tables that people save: encodings, separators, headers and numbers."""
