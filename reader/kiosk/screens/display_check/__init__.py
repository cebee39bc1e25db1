"""Checking a monitor: patterns, timing, pixel pitch and luminance."""
