"""Private signals to many receivers, with no reporting step."""
