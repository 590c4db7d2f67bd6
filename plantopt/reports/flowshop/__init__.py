"""Flow-shop schedules as tables and pictures."""
