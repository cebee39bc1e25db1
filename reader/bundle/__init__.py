"""A folder from which a workstation with no network installs this package."""
