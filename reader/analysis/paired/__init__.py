"""Versions judged against one another: preferences, comparative ratings and their scale."""
