"""A utility of how many receivers act, with its closure and its coupler."""
