"""Text in any script, short of drawing it: fonts, the order of letters, and line breaks."""
