"""A validation case: readings, their settings, and what a source says that they must give."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from gravibox.records import IMPORT_BOX
from gravibox.records.model import Group, Record
from gravicore import VERSION, methods, warnings
from gravicore.record import FIRST_PREV, FORMAT
from gravicore.setup import resolve
from gravicore.shapes.record import End, Header, Observation, Seal
from gravicore.shapes.setup import Setup

Settings = Mapping[str, object]
Readings = Sequence[Mapping[str, object]]

ROOM = {"water_temp_c": "20", "air_temp_c": "20", "pressure_hpa": "1013.25", "humidity_pct": "50"}
_UTC = "2026-01-01T00:00:00Z"


class Case(NamedTuple):
    source: str
    subject: str
    procedure: str
    instrument: Settings
    points: Sequence[Readings | None]  # in the order of the plan; None for a point left out
    # A figure's key, and its value to the digits that the source prints. Of a list, it is the
    # first. The keys "verdict" and "departures" are of the whole record.
    expected: Mapping[str, str]
    method: Settings = {}
    equipment: Settings = {}

    def setup(self) -> Setup:
        setup = resolve(self.procedure, "", self.instrument, self.method, self.equipment)
        if "repeats" not in self.method and "purpose" not in self.method:
            del setup["method"]["repeats"]  # as in an import, the readings say how many
        setup["method"].pop("blanks", None)
        return setup

    def record(self) -> Record:
        """Return the record that the core makes of these readings."""
        setup, method, groups = self.setup(), methods.load(self.procedure), []
        for params, readings in zip(method.groups(setup), self.points, strict=False):
            if readings:
                own = cast(list[Observation], [{"n": n, **x} for n, x in enumerate(readings, 1)])
                groups.append(Group(params, own, {}, method.evaluate(setup, params, own)))
        header = Header(
            format=FORMAT, box=IMPORT_BOX, journal="", seq=1, prev=FIRST_PREV, utc=_UTC,
            clock_trusted=True, firmware=VERSION, procedure=self.procedure, origin="imported",
        )  # fmt: skip
        end = End(status="complete", utc=_UTC, warnings=warnings.for_run(setup, _UTC, True))
        return Record(b"", b"", header, setup, groups, [], end, Seal(key="", sha256="", hmac=""))


def weighed(kind: str, reading_g: str, **conditions: str) -> dict[str, str]:
    return {"kind": kind, "reading_g": reading_g, **ROOM, **conditions}
