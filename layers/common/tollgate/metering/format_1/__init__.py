"""All that reads what format 1 stored for model calls. No new call is written this way."""
