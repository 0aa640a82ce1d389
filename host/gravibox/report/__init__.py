"""Presenting records: names, rounding, tables, charts, exports and certificates."""
