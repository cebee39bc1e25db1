"""Published statistical methods, as pure functions of arrays."""
