"""Forms: questions of several types, asked together about one case."""
