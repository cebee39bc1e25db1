"""ROC and FROC AUCs, and inference over readers and cases (multi-reader multi-case)."""
