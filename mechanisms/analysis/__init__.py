"""What follows from a solution: prices, proofs in fractions, tables, and both sides' utilities."""
