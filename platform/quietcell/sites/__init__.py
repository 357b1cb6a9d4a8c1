"""Existing transmitters: read from lists, stored, and handed to the studies around them."""
