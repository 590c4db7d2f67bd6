"""Dynamic facility layout."""
