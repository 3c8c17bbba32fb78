"""What each model call used and cost, and the totals of that."""
