"""The Dash pages. They call only the public API of quietcell."""
