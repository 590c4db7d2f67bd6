"""Different facilities on discrete sites."""
