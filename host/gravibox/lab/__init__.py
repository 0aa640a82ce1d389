"""The laboratory's own affairs: who may log in, its jobs, and changes to its lists."""
