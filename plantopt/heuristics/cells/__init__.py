"""The search and the encoding for cell formation."""
