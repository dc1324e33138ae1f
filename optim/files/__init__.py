"""Text files, tables and workbooks, read as people save them."""
