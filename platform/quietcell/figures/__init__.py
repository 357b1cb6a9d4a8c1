"""The figures that the report and the dashboard share."""
