"""Plans: the terms that many end users share."""
