"""The solvers of `menu` and `known_types`, and of the senders who learn a menu."""
