"""The figures that only the dashboard shows. They build on ``quietcell.figures``."""
