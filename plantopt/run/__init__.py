"""What every method shares: limits, the best solution and bound so far, and the result."""
