"""What a study folder holds: its manifest, stimuli, journals and locks."""
