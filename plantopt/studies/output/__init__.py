"""The tables, plots and pages of a study."""
