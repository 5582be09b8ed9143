"""The solvers of `no_reporting`, which is NP-hard."""
