"""A new study: from a city to a queued run."""
