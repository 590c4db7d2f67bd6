"""The keys of a p-median problem that are rules, one to a module."""
