"""A row for each delivery or evaporation blank, by test point, channel and phase."""

from decimal import Decimal

from gravibox.calculate import cells
from gravibox.calculate.layouts import Points, Template
from gravibox.sheets.columns import Layout
from gravibox.sheets.table import Row
from gravicore.shapes.record import Cycle, Observation
from gravicore.shapes.setup import Instrument, Phase

LAYOUT = Layout(
    (cells.BEFORE_AND_AFTER, "water_temp_c"),
    ("point_ml", "channel", "phase", "kind", "cycle_s", "nominal_ml", "limit_table"),
    nouns=("pipette",),
)
TEMPLATE = Template(
    "nominal_ml limit_table point_ml channel phase kind before_g after_g net_g cycle_s",
    {"phase": "as-found,as-left", "kind": "delivery,blank"},
    {"ml": "ul"},
)

_KINDS = {"delivery": "sample", "blank": "evaporation"}


def points(rows: list[Row], instrument: Instrument) -> Points:
    cells.take_test_points(rows, instrument)
    cells.carry_down(rows, "channel", "phase")
    found: dict[tuple[str, int, Phase], list[Row]] = {}
    for row in rows:
        channel = row.count("channel") if "channel" in row.values else 1
        if not 1 <= channel <= instrument.get("channels", cells.MOST_CHANNELS):
            raise row.error(f"the pipette has no channel {channel}")
        usual: Phase = instrument["phases"][0] if "phases" in instrument else "as-found"
        phase = row.choice("phase", cells.PHASES) if "phase" in row.values else usual
        found.setdefault((row.values["point_ml"], channel, phase), []).append(row)
    instrument.setdefault("channels", max(channel for _, channel, _ in found))
    instrument["phases"] = sorted({phase for _, _, phase in found})
    return [
        ({"volume_ml": volume_ml, "channel": channel, "phase": phase}, _observations(own))
        for (volume_ml, channel, phase), own in found.items()
    ]


def _observations(rows: list[Row]) -> list[Observation]:
    deliveries: list[tuple[Row, Cycle]] = []
    blanks: list[tuple[Row, Cycle]] = []
    for row in rows:
        if "kind" in row.values and row.choice("kind", _KINDS) == "blank":
            before, after = cells.weighing(row, "before_g", "after_g")
            if "after_g" not in row.values and Decimal(after) > 0:
                raise row.error("a blank's net_g is the change in mass: write a loss as negative")
            blanks.append((row, {"kind": "blank", "before_g": before, "reading_g": after}))
        else:
            before, after = cells.stroke(row, row.values["point_ml"])
            masses: Cycle = {"kind": "delivery", "before_g": before, "reading_g": after}
            deliveries.append((row, {**masses, **cells.conditions(row)}))
    if not deliveries:
        raise rows[0].error("this test point has blanks, but no delivery")
    for row, observation in deliveries + blanks if blanks else ():
        if Decimal(row.values.get("cycle_s", 0)) <= 0:
            raise row.error("blanks need each cycle's time", {"--fill cycle_s=SECONDS": ""})
        observation["cycle_s"] = row.values["cycle_s"]
    return [observation for _, observation in deliveries + blanks]
