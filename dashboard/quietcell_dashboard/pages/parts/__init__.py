"""What the pages of several tasks share: forms with uploads, waiting, and previews."""
