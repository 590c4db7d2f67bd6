"""From runs to figures: references, measures and statistical tests."""
