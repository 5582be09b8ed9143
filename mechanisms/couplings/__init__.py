"""Joint signals with given marginals: the methods that serve more than one kind of utility."""
