"""Pointer tools: they turn presses and drags on a grid into a task's actions."""
