"""Reference standards for marks: personal, consensus, independent and separate."""
