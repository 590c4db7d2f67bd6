"""The p-median problem: identical facilities on candidate sites."""
