"""Faults that the operator can act on."""

OUT_OF_MEMORY = "Too little memory to sync: use USB"


class Fault(Exception):
    """A part is missing or misbehaving. The message goes on the display as it is."""


class Lost(Exception):
    """The connection to the host failed; the message says at which step."""
