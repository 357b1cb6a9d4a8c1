"""Users' files as the model's data: scenarios, sites, patterns, limits and drive tests."""
