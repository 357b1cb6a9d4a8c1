"""Bytes, text, numbers, tables and workbooks as people save them. It knows nothing of radio."""
