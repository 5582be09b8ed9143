"""Menus for many receivers."""
