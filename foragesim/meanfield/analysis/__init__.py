"""Equilibria and cycles of the classical models, and how they change with a parameter."""
