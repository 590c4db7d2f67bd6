"""Reports on groupings. The tables stand apart, since a command shows them without Matplotlib."""
