"""Calculating results from a table of readings, for `calc`, `import` and the Python API."""
