"""The register of instruments: read from a laboratory's own table, and written to one."""
