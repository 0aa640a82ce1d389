"""Finding the limit that applies to an instrument: from a table, or the user's own."""

from gravicore.decimals import product
from gravicore.errors import InputError, WrongUnit
from gravicore.fixed import ONE, div, parse
from gravicore.limit_tables import METER_PLANS, METER_TABLES, VOLUME_TABLES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from gravicore.shapes.record import Limit
    from gravicore.shapes.setup import Instrument, PlannedFlow, PointLimit
    from gravicore.shapes.tables import MeterSize, SizeRow, Source

    Given = Sequence[Mapping[str, object]]  # settings that may hold the laboratory's own figures

_L_H_IN_A_GPM = "227.12470704"


def names(instrument: "Instrument") -> "list[str]":
    """The tables that give this instrument a limit."""
    if instrument["procedure"] == "meter":
        return [name for name in METER_TABLES if "flows_gpm" not in METER_TABLES[name]]
    found = []
    for name in VOLUME_TABLES if "nominal_ml" in instrument else ():
        try:
            _from_table(name, instrument, instrument["nominal_ml"])
            found.append(name)
        except InputError:
            pass
    return found


def for_volume(instrument: "Instrument", volume_ml: str) -> "Limit | None":
    """Return a test volume's limit. An own figure overrides the table's figure of its kind."""
    own = [instrument, _row_at(instrument, volume_ml)]
    in_ml = {"_ml": "1", "_pct": product(volume_ml, "0.01")}
    over, under = _bounds(own, in_ml)
    random_ml, name = _tightest(own, in_ml, "random"), instrument.get("limit")
    if not (over or random_ml):
        return _from_table(name, instrument, volume_ml) if name else None
    limit = _own(instrument)
    if name and name in VOLUME_TABLES:
        try:
            shipped = _from_table(name, instrument, volume_ml)
        except InputError:
            pass  # own figures are how a size that the table lacks gets a limit
        else:
            if "span_ml" in shipped:  # the rule stays, with the figure that replaces the table's
                limit["span_ml"] = (
                    max(over, under or over, key=parse) if over else shipped["span_ml"]
                )
            if not over or ("random_ml" in shipped and not random_ml):
                limit["standard"] += ", and otherwise that of " + shipped["standard"]
                over, random_ml = over or shipped["mpe_ml"], random_ml or shipped.get("random_ml")
    if over:
        limit["mpe_ml"] = over
    if under:
        limit["mpe_under_ml"] = under
    if random_ml:
        limit["random_ml"] = random_ml
    return limit


def _row_at(instrument: "Instrument", volume_ml: str) -> "PointLimit":
    """Return the row for a test volume, or else the row that names no volume."""
    if "point_limits" not in instrument:
        return {}
    rows = instrument["point_limits"]
    found = [row for row in rows if parse(row.get("point_ml", "0")) == parse(volume_ml)]
    found = found or [row for row in rows if "point_ml" not in row]
    if len(found) != 1:
        name, rows_are = instrument.get("limit", "own"), "several rows" if found else "no row"
        raise InputError("The limit table %s has %s for %s mL" % (name, rows_are, volume_ml))
    return found[0]


def _bounds(own: "Given", scales: "dict[str, str]") -> "tuple[str | None, str | None]":
    """Return the limit of the error, and that of a negative error if it differs."""
    over, under = _tightest(own, scales, "mpe", "upper"), _tightest(own, scales, "mpe", "lower")
    if not (over and under):
        if over or under:
            raise InputError("A limit needs both its lower and its upper figure")
        return None, None
    if not (parse(over) or parse(under)):
        raise InputError("The lower and the upper limit are both zero")
    return over, None if parse(under) == parse(over) else under


def _tightest(own: "Given", scales: "dict[str, str]", *kinds: str) -> "str | None":
    """Return the smallest size among these kinds of figure. `scales` converts each key's unit."""
    sizes = [
        product(str(given[key]), scales[unit]).lstrip("-")
        for given in own
        for key in given
        for unit in scales
        if key.endswith(unit) and key[: -len(unit)] in kinds
    ]
    return min(sizes, key=parse) if sizes else None


def for_flow(instrument: "Instrument", flow: str) -> "Limit | None":
    name = instrument.get("limit")
    over, under = _bounds([instrument], {"_pct": "1"})
    if over:
        limit = _own(instrument)
        limit["mpe_pct"] = over
        if under:
            limit["mpe_under_pct"] = under
        return limit
    if not name:
        return None
    if name not in METER_TABLES:
        raise _not_for(name, "meter")
    table = METER_TABLES[name]
    limit, row = _named(name, table), [row for row in table["rows"] if row["flow"] == flow][0]
    if "flows_gpm" in table and not any(_tested_at(instrument, x) for x in table["flows_gpm"]):
        raise InputError("%s sets all three flows by the meter's size" % name)
    limit["mpe_pct"] = row["mpe_pct"]
    if "mpe_under_pct" in row:
        limit["mpe_under_pct"] = row["mpe_under_pct"]
    if "hot_mpe_pct" in row:
        limit["hot_mpe_pct"] = row["hot_mpe_pct"]
    return limit


def of_planned_flow(plan: str, shipped: "Source | None", flow: "PlannedFlow") -> "Limit":
    limit = _named(plan, shipped) if shipped else _own({"limit": plan})
    over, under = _bounds([flow], {"_pct": "1"})
    limit["mpe_pct"] = over or "0"
    if under:
        limit["mpe_under_pct"] = under
    return limit


def _tested_at(instrument: "Instrument", size: "MeterSize") -> bool:
    """Whether the flows are this meter size's, within 1 % to allow for rounding to L/h."""
    flows_l_h = instrument["q1_l_h"], instrument["q2_l_h"], instrument["q3_l_h"]
    wanted_l_h = [parse(product(gpm, _L_H_IN_A_GPM)) for gpm in size["flows"]]
    return all(abs(div(parse(q), x) - ONE) < ONE // 100 for q, x in zip(flows_l_h, wanted_l_h))


def _from_table(name: str, instrument: "Instrument", volume_ml: str) -> "Limit":
    """The nominal volume's limit holds in mL at every lower setting too, up to the table's cap."""
    table = VOLUME_TABLES.get(name)
    if table is None or instrument["procedure"] not in table["procedures"]:
        raise _not_for(name, instrument["procedure"])
    nominal_ml, division_ml = instrument["nominal_ml"], instrument.get("division_ml")
    multichannel = instrument.get("channels", 1) > 1
    if table.get("multichannel", False) != multichannel:
        kind = "multichannel" if multichannel else "single-channel"
        raise InputError("%s is not for a %s instrument" % (name, kind))
    if parse(nominal_ml) > parse(table.get("largest_ml", nominal_ml)):
        raise WrongUnit("%s ends below %s mL: is it %s µL?" % (name, nominal_ml, nominal_ml))
    to_ml, to_unit = ("1", "1") if table["unit"] == "mL" else ("0.001", "1000")
    rows = _fitting(table["rows"], product(nominal_ml, to_unit), division_ml)
    if not rows:
        divided = " in divisions of %s mL" % division_ml if division_ml else ""
        if table["unit"] != "mL" and _fitting(table["rows"], nominal_ml, None):
            divided += ": is it %s µL?" % nominal_ml
        raise InputError("%s has no limit for %s mL%s" % (name, nominal_ml, divided))
    if rows[0]["mpe"] != rows[-1]["mpe"]:
        raise InputError("%s needs division_ml for %s mL" % (name, nominal_ml))
    scale = product(nominal_ml, "0.01") if table.get("percent") else to_ml
    cap_ml = [product(table["cap_pct"], "0.01", volume_ml)] if "cap_pct" in table else []
    limit = _named(name, table)
    limit["mpe_ml"] = min([product(rows[0]["mpe"], scale)] + cap_ml, key=parse)
    if "sd" in rows[0]:
        limit["random_ml"] = min([product(rows[0]["sd"], scale)] + cap_ml, key=parse)
    if "span" in table:
        limit["span_ml"] = limit["mpe_ml"]
    return limit


def _fitting(rows: "list[SizeRow]", size: str, division: "str | None") -> "list[SizeRow]":
    """List the rows for a size. A burette whose division is not given may have several."""
    found = []
    for row in rows:
        if "size" not in row:
            if parse(size) <= parse(row.get("up_to", size)):
                return [row]
        elif parse(size) == parse(row["size"]) and (
            not division or parse(division) == parse(row.get("division", division))
        ):
            found.append(row)
    return found


def for_check(instrument: "Instrument", volume_ml: str) -> "Limit | None":
    """A routine check claims no standard, so a table's figures count as the laboratory's own."""
    limit = for_volume(instrument, volume_ml)
    if limit:
        limit.update(_own(instrument))
    return limit


def _named(name: str, source: "Source") -> "Limit":
    return {"name": name, "standard": source["standard"], "status": source["status"]}


def _is_shipped(name: str) -> bool:
    return name in VOLUME_TABLES or name in METER_TABLES or name in METER_PLANS


def _not_for(name: str, procedure: str) -> InputError:
    if _is_shipped(name):
        return InputError("%s is not for the %s procedure" % (name, procedure))
    return InputError("Unknown limit table: " + name[:40])


def _own(instrument: "Instrument") -> "Limit":
    # The laboratory's own limit must never appear under a standard's name.
    name = instrument.get("limit") or "own"
    source: "Source" = {"standard": "The laboratory's own limit", "status": "user"}
    return _named("own" if _is_shipped(name) else name, source)
