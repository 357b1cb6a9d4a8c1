"""An assessment in words, as a PDF and as KML."""
