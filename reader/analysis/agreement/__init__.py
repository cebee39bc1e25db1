"""How well readers agree with one another, and with themselves."""
