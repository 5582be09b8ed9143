"""What only learners and the simulator need of the solvers: quick answers, and repeated solves."""
