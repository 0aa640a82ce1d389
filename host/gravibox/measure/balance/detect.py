"""Finding a balance's family and line by listening. Nothing here writes to the port."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

from gravibox.measure.balance.port import Line, Port
from gravibox.measure.balance.watch import STREAM_WEIGHTS
from gravicore.balance.decoder import Decoder
from gravicore.balance.diagnosis import FRAMINGS, diagnose, matching_families
from gravicore.balance.families import FAMILIES
from gravicore.balance.session import SILENT

BAUDS = (9600, 2400, 1200, 4800, 19200, 38400, 57600, 115200, 600, 300)  # the commonest first

_SILENT_MS = 3000
_GAP_MS = 700  # a silence this long ends a printout
_SAMPLE_MS = 2000
_SAMPLE_BYTES = 1024


@dataclass(frozen=True)
class Detection:
    families: list[str]  # those that read it equally well, the likeliest first
    line: Line
    shown: str  # its last line with a weight
    streams: bool  # it sends by itself, and not only when its key is pressed


def detect(port: Port, bauds: tuple[int, ...], until_ms: float) -> Iterator[Detection | str]:
    """Yield advice as text while listening, and then a Detection if a weight is heard in time."""
    candidates = cycle(bauds)
    baud = next(candidates)
    # Seven-bit characters arrive whole at 8N1, with their parity in bit 7.
    port.set_line((baud, *FRAMINGS["none"]))
    heard, reported = False, ""
    while port.now_ms() < until_ms:
        sample = _listen(port, until_ms)
        heard = heard or bool(sample)
        if families := matching_families(sample):
            yield _detection(sample, families, baud)
            return
        if sample:
            problem = diagnose(sample, "generic", (baud, *FRAMINGS["none"]))
            if len(bauds) > 1 and not _readable(sample):
                problem = f"Nothing readable at {baud} baud; trying {(baud := next(candidates))}"
                port.set_line((baud, *FRAMINGS["none"]))
        else:
            problem = reported if heard else SILENT
        if problem != reported:
            yield (reported := problem)


def _listen(port: Port, until_ms: float) -> bytes:
    """The bytes of one printout, or up to two seconds of a stream."""
    sample, end_ms = b"", port.now_ms() + _SILENT_MS
    first_ms = 0
    while port.now_ms() < min(end_ms, until_ms) and len(sample) < _SAMPLE_BYTES:
        if data := port.read():
            first_ms = first_ms if sample else port.now_ms()
            sample += data
            end_ms = min(port.now_ms() + _GAP_MS, first_ms + _SAMPLE_MS)
    return sample


def _readable(sample: bytes) -> bool:
    return any(len(frame.text) > 3 for frame in Decoder("generic").feed(sample))


def _detection(sample: bytes, families: list[str], baud: int) -> Detection:
    decoder = Decoder(families[0], capture=True)
    weights = [x.text for x in decoder.feed(sample) + decoder.finish() if x.kind == "weight"]
    line = (baud, *FRAMINGS[decoder.eighth_bit])
    if "generic" not in families:
        families.sort(key=lambda name: FAMILIES[name][2] != line)
    return Detection(families, line, weights[-1], len(weights) >= STREAM_WEIGHTS)
