"""Predictions against drive tests, and the calibrations that come of them."""
