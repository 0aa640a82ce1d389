"""The instruments that were entered on the box, kept with the latest first."""

from gravicore.record import encode_line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import ListedInstrument
    from gravifw.box import Box

ENTERED = "entered.jsonl"
_MOST = 20  # which fit in one block of flash


def remember(box: "Box", instrument: "ListedInstrument") -> None:
    writer, kept = box.files.replace(ENTERED), 1
    writer.write(encode_line("instrument", instrument))
    for line in box.catalogue("instrument", ENTERED):
        if line["instrument"]["id"] != instrument["id"] and kept < _MOST:
            writer.write(encode_line("instrument", line["instrument"]))
            kept += 1
        box.panel.keep_alive()
    writer.commit()


def next_name(name: str) -> str:
    """Count the last number in a name up: F09 gives F10, 7B gives 8B, and AB gives AB2."""
    end = len(name)
    while end and not name[end - 1].isdigit():
        end -= 1
    if not end:
        return name + "2"
    stem = name[:end].rstrip("0123456789")
    return "%s%0*d%s" % (stem, end - len(stem), int(name[len(stem) : end], 10) + 1, name[end:])
