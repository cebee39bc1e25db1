"""Versions that come as files: which belongs to which case, and whether it can be shown."""
