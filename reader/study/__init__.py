"""The study folder: preparing it, answers, washout periods, merging and export."""
