"""Cell plans as tables and plots."""
