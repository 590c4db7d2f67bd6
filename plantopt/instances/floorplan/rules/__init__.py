"""The keys of a floor plan that restrict where rectangles stand, one to a module."""
