"""Tables and plots of a location."""
