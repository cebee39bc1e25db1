"""Recognition in progressive transmission: the rate needed, and the errors made."""
