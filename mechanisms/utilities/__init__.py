"""The sender's utilities for many receivers. Each kind names its closure, coupler and oracle."""
