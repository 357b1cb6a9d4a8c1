"""The imported cities, and what each can be given: heights, ground, sites and drive tests."""
