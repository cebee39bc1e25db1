"""Comparisons with the original: the two-way flicker tasks and matching."""
