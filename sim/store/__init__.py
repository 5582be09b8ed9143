"""The folders of runs and sweeps: how they are written, resumed and read."""
