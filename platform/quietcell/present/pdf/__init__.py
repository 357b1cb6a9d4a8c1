"""PDFs, set by Typst. They need no browser and no network."""
