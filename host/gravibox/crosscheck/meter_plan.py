"""The flows at which a water meter's settings say that it is tested, and their limits."""

from decimal import Decimal, localcontext

from gravibox.common.errors import BadInput
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES  # only the data
from gravicore.shapes.record import GroupParams, Limit
from gravicore.shapes.setup import Instrument, PlannedFlow

_GALLON_L, _CUBIC_FOOT_L = Decimal("3.785411784"), Decimal("28.316846592")
_SHIPPED = {*METER_PLANS, *METER_TABLES, *VOLUME_TABLES}


def flows(instrument: Instrument) -> list[GroupParams]:
    """Return the test points of one phase. `repeats` is the flow's own, without the method's."""
    if "plan" not in instrument:
        rates = instrument["q1_l_h"], instrument["q2_l_h"], instrument["q3_l_h"]
        return [{"label": "", "flow": f"Q{n}", "flow_l_h": q} for n, q in enumerate(rates, 1)]
    rows = instrument.get("flows") or _shipped(instrument)
    by_rate = sorted((row["flow_l_h"] for row in rows), key=Decimal)
    found = []
    for row in rows:
        point = GroupParams(label="", flow=row["flow"], flow_l_h=row["flow_l_h"])
        point.update(
            {"volume_l": row["volume_l"], "repeats": row["repeats"], "weight": row["weight"]}
        )
        point["limit"] = _limit(instrument, row)
        slower = [rate for rate in by_rate if Decimal(rate) < Decimal(row["flow_l_h"])]
        if "most_l_h" in row:
            point["most_l_h"] = row["most_l_h"]
        if "least_l_h" in row or (slower and "most_l_h" not in row):
            point["least_l_h"] = row.get("least_l_h") or slower[-1]
        found.append(point)
    return found


def _limit(instrument: Instrument, row: PlannedFlow) -> Limit:
    name = instrument["plan"]
    name = "own" if "flows" in instrument and name in _SHIPPED else name
    limit = Limit(name=name, standard="", status="", mpe_pct=row["upper_pct"])
    if (under := -Decimal(row["lower_pct"])) != Decimal(row["upper_pct"]):
        limit["mpe_under_pct"] = str(under)
    return limit


def _shipped(instrument: Instrument) -> list[PlannedFlow]:
    if instrument["plan"] not in METER_PLANS:
        raise BadInput(f"it knows no test plan {instrument['plan']!r}")
    # For each ten gallons, a register in cubic feet is given one cubic foot.
    unit_l = _CUBIC_FOOT_L / 10 if instrument.get("register_unit") == "ft3" else _GALLON_L
    found = []
    with localcontext(prec=40):
        for row in METER_PLANS[instrument["plan"]]["flows"]:
            rate_l_h = 60 * _GALLON_L * Decimal(row["gpm"])
            flow = PlannedFlow(
                flow=row["flow"],
                flow_l_h=str(rate_l_h),
                volume_l=str(unit_l * Decimal(row["gal"])),
                repeats=1,
                lower_pct=row["lower_pct"],
                upper_pct=row["upper_pct"],
                weight=row["weight"],
            )
            if band := [str(rate_l_h * Decimal(share)) for share in row.get("band", [])]:
                flow["least_l_h"], flow["most_l_h"] = band
            found.append(flow)
    return found
