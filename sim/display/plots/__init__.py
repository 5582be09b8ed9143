"""Figures, drawn from the plain data that a run folder keeps."""
