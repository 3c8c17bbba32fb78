"""Who did what: a row for every authenticated request."""
