"""The long run of a `MarkovGame`, as a layer over the solvers for one round."""

from mechanisms.markov.iteration import LongRun, played
from mechanisms.markov.solution import MarkovSolution, long_run_optimum, situation_table
from mechanisms.model.menus.policy import Policy

__all__ = ["LongRun", "MarkovSolution", "Policy", "long_run_optimum", "played", "situation_table"]
