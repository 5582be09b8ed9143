"""One joint scheme for many receivers."""
