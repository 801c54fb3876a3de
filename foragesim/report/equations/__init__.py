"""A model in formulas, printed as text, LaTeX, MathML, R or SBML."""
