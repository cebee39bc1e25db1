"""Screens of words and buttons, and the display check."""
