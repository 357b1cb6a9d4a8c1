"""The use cases. Only these both compute and store."""
