"""Filippov solutions of equations with a discontinuous right-hand side. It knows no ecology."""
