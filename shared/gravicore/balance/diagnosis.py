"""Explains why a balance's bytes hold no weight. It sends nothing to the balance."""

from gravicore.balance import with_eighth_bit
from gravicore.balance.decoder import ODD_WIDTH, Decoder
from gravicore.balance.families import FAMILIES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.balance import Line
    from gravicore.balance.frames import Frame

# What bit 7 of each character holds -> the data bits, parity and stop bits that put it there.
FRAMINGS = {
    "none": (8, "none", 1),
    "even": (7, "even", 1),
    "odd": (7, "odd", 1),
    "mark": (7, "none", 2),
}
# Some families share layouts, so those that accept the fewest lines are tried first.
_STRICTEST_FIRST = (
    "sics",
    "mettler-legacy",
    "sbi",
    "shimadzu",
    "and",
    "kern",
    "radwag",
    "ohaus",
    "toledo-continuous",
)


def framing_name(bits: int, parity: str, stop: int) -> str:
    return "%d%s%d" % (bits, parity[0].upper(), stop)


def wrong_parity(eighth_bit: str) -> str:
    return "Balance sends %s: set bits and parity to match" % framing_name(*FRAMINGS[eighth_bit])


def weights_in(sample: bytes, family: str) -> "list[Frame]":
    decoder = Decoder(family, capture=True)
    return [frame for frame in decoder.feed(sample) + decoder.finish() if frame.kind == "weight"]


def matching_families(sample: bytes) -> "list[str]":
    """The families that read the most weights in these bytes, the likeliest first."""
    plain = weights_in(sample, "generic")
    unmarked = bool(plain) and all(frame.stable is None for frame in plain)
    counts = {}
    for family in _STRICTEST_FIRST:
        weights = weights_in(sample, family)
        counts[family] = 0 if unmarked and _invents_stability(family, weights) else len(weights)
    best = max(counts.values())
    # A sample may start with the tail of a line, which only `generic` would read.
    if not best or best < len(plain) - 1:
        return ["generic"] if plain else []
    found = [family for family in _STRICTEST_FIRST if counts[family] == best]
    if not unmarked or any(frame.stable is not None for frame in weights_in(sample, found[0])):
        return found
    return found + ["generic"]


def _invents_stability(family: str, weights: "list[Frame]") -> bool:
    """Whether a family wrongly reads unmarked lines as stable, as if it marked moving ones."""
    if not weights or not all(frame.stable for frame in weights):
        return False
    changes = [late.count - early.count for early, late in zip(weights, weights[1:])]
    for at in range(len(changes) - 2):
        if min(changes[at : at + 3]) > 5 or max(changes[at : at + 3]) < -5:
            return True  # the load was moving, and the lines did not say so
    # Ohaus's columns vary too much to go by; only a unit right-aligned in 5 is distinctive.
    return family == "ohaus" and not all(
        frame.text[frame.column : frame.column + 7] == "%6s " % frame.unit for frame in weights
    )


def _is_near_miss(frame: "Frame") -> bool:
    """Whether the line has the layout of the family that read it."""
    return "unit" in frame.reason or frame.reason == ODD_WIDTH


def diagnose(sample: bytes, family: str, line: "Line") -> str:
    """A message of at most 60 characters for a sample in which `family` found no weight."""
    if not sample.strip(b"\0"):
        return "Balance line held low: check wiring, or a slower baud"
    plain = with_eighth_bit(sample, "none")
    unechoed = plain
    for request in FAMILIES[family][3]:
        unechoed = unechoed.replace(request.strip(), b"")
    if unechoed != plain and not unechoed.strip():
        return "Balance cable echoes: TxD and RxD are joined"
    frames = Decoder(family).feed(sample)
    others = matching_families(sample)
    if others and family not in others and not any(_is_near_miss(each) for each in frames):
        return "Wrong balance family? Reads as " + others[0]
    readable = [frame for frame in frames if len(frame.text) > 3]
    if 2 * len(readable) >= len(frames) > 0:
        for frame in readable:
            if "unit" in frame.reason:
                return ("Balance: " + frame.reason)[:60]
        if readable[-1].reason == ODD_WIDTH:
            return "Balance line has an unusual width: print again"
        return "Balance sends no weight: " + readable[-1].text.strip()[:35]
    if frames and "checksum" in frames[-1].reason:
        return "Balance checksums fail: check bits, parity and cable"
    if sum(32 <= char < 127 or char in (10, 13) for char in plain) == len(plain) > 8:
        if frames:
            return "Balance parity errors: check bits, parity and cable"
        if b"." in plain or b" " in plain:
            return "Balance sends no line end: set it to CR LF"
    return "Balance garbled at %d baud: check baud, then parity" % line[0]
