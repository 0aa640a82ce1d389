"""A serial line bit by bit, so that wrong settings garble it as they would a real one."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.balance import Line


def _levels(byte: int, line: "Line") -> "list[int]":
    _, bits, parity, stop = line
    data = [byte >> bit & 1 for bit in range(bits)]
    if parity != "none":
        data.append((sum(data) + (parity == "odd")) % 2)
    return [0] + data + [1] * stop


def carry(data: bytes, sender: "Line", receiver: "Line") -> bytes:
    """Return the bytes that a receiver decodes. Like an RP2040's UART, it flags no errors."""
    if sender == receiver:
        return data
    if sender[1] == 7 and receiver == (sender[0], 8, "none", 1) and len(_levels(0, sender)) > 9:
        return bytes(byte & 0x7F | _levels(byte, sender)[8] << 7 for byte in data)  # the usual case
    levels = [level for byte in data for level in _levels(byte, sender)]
    bit_time = sender[0] / receiver[0]
    stop_at = (len(_levels(0, receiver)) - receiver[3] + 0.5) * bit_time
    received, ready = bytearray(), 0.0
    for start, level in enumerate(levels):
        if start >= ready and not level and (start == 0 or levels[start - 1]):
            times = [int(start + (bit + 1.5) * bit_time) for bit in range(receiver[1])]
            bits = [levels[time] if time < len(levels) else 1 for time in times]
            received.append(sum(bit << place for place, bit in enumerate(bits)))
            ready = start + stop_at
    return bytes(received)
