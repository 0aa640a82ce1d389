"""From the rows of a table to a calibration and its record: `calc`, `import` and the API."""
