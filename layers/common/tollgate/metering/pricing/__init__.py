"""What a model call may cost, and what it does cost."""
