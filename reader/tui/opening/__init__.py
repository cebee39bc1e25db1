"""Starting a study: the question, the images, and a ready-made protocol fitted to them."""
