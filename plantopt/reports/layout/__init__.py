"""Layouts as tables and pictures."""
