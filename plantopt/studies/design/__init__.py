"""Designed experiments on parameters: which settings to try, and what their runs show."""
