"""Menus for one receiver."""
