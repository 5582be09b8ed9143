"""Games, menus, how receivers answer them, and what that earns."""
