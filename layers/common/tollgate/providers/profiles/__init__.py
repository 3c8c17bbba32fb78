"""What each model accepts, as data: `table` holds the rows, and `lookup` finds a target's."""
