"""Balance protocols without I/O: bytes to frames (decoder), frames to readings (session)."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Line = tuple[int, int, str, int]  # baud, data bits, parity, stop bits


def port_settings(line: "Line") -> "Line":
    """Return the settings with which to open the port for a line.

    A seven-bit character with parity or two stop bits is read as eight bits, and the decoder checks
    the parity: the RP2040 would deliver a bad character without reporting it.
    """
    baud, bits, parity, stop = line
    if bits == 7 and parity != "none":
        return baud, 8, "none", stop
    return (baud, 8, "none", 1) if bits == 7 and stop == 2 else line


def eighth_bit(line: "Line") -> str:
    """What the port sees in bit 7 of each character: "none" (zero), "even", "odd" or "mark"."""
    if port_settings(line) == line:
        return "none"
    return "mark" if line[2] == "none" else line[2]


def with_eighth_bit(data: bytes, kind: str) -> bytes:
    """Set bit 7 of each byte as `kind` says: "none", "even", "odd" or "mark"."""
    out = bytearray()
    for byte in data:
        byte &= 0x7F
        if kind == "even" or kind == "odd":
            # 0x6996 lists the parity of every four-bit number.
            high = (0x6996 >> ((byte ^ byte >> 4) & 15) & 1) ^ (kind == "odd")
        else:
            high = kind == "mark"
        out.append(byte | high << 7)
    return bytes(out)
