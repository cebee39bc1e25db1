"""Answers in words: choices are counted, and free text is listed."""
