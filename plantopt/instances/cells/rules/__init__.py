"""The keys of cell formation that are rules, one to a module."""
