"""Objective quality metrics: pure functions of arrays."""
