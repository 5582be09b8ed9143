"""Menus that a firm could offer one receiver: with few options, and with prices."""
