"""Choices of sites as tables and pictures."""
