"""Solvers for games with one receiver."""
