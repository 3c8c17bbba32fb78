"""What each model accepts, as data. `tables` holds the rows, and `lookup` finds a target's."""
