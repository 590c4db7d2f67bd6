"""The versions of the package and of its files."""

VERSION = "0.1.0"
FORMAT = 1
