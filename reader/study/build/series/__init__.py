"""Making the stimuli of format 2: series, exams, and versions that have their own geometry."""
