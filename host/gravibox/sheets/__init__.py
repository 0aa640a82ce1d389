"""Tables as people save them, in CSV, TSV or xlsx, read into rows of exact values."""
