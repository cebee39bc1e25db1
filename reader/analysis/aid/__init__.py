"""Reading with an aid: which answers it put right, and which it spoiled."""
