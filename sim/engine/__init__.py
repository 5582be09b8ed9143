"""Who plays, and the SimPy protocol that they play."""
