"""A report's materials and methods, written from the protocol and from what was answered."""
