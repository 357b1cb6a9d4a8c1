"""Users' files as they are saved and typed: text, tables, points, patterns and drive tests."""
