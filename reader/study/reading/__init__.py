"""A reader's way through a study: signing in, sittings, washout periods and adaptive levels."""
