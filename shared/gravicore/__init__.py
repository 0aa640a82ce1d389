"""The integer core: the same files run on the box and on the host, with no I/O and no float."""

VERSION = "0.1.0"
EDITION = 3  # of the methods: docs/auditing/editions.md
