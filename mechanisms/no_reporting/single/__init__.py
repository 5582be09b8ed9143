"""One scheme for one receiver."""
