"""From a protocol and its image files to a study folder."""
