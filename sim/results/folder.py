"""These have moved to `mechanisms.basics.files`."""

from mechanisms.basics.files import expanded, located, write_whole

__all__ = ["expanded", "located", "write_whole"]
