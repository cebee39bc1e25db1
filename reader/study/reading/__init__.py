"""A reader's way through a study: signing in, sittings, gaps and adaptive levels."""
