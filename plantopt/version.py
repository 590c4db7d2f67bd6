"""The versions of the package and of its files."""

VERSION = "0.2.0"
FORMAT = 1
