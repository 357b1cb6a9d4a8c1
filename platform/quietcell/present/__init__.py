"""Finished results as words, figures, reports and exports."""
