"""Comparing conditions over readers and cases: what ROC, detection and score analyses share."""
