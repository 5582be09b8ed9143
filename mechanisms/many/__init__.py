"""Games with many receivers, two actions and private signals, and their solvers."""
