"""Film pages as PDF files."""
