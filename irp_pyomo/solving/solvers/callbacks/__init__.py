"""Cuts inside a solver's own tree: what all solvers share, and a short file for each."""
