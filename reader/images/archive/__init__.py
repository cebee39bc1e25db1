"""Working through a folder of any size, with flat memory and the means to resume."""
