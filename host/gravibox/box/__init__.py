"""The host's dealings with a box: installing it, its self-test, and sync."""
