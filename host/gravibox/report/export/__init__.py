"""Stored records, written out as JSON, CSV or xlsx."""
