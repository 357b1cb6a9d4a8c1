"""What lies between traced rays and measured levels: formulas, clutter and calibration."""
