"""The keys of a layout that are rules, one to a module."""
