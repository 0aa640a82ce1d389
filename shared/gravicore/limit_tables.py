"""Tolerance tables, as data for a laboratory to review (docs/auditing/verdicts.md).

No standard was read in the original: `status` says how many third-party transcriptions agree.
A row gives a nominal size, the limit of the systematic error and, where there is one, that of the
random error. The first row that fits applies. `cap_pct`, `span` and the sizes between those of
ISO 8655-2:2002 are from memory. The box is given a packed copy.
"""

from collections import OrderedDict  # the order of the box's menu; MicroPython's dict has none

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.tables import FlowRow, MeterPlan, MeterTable, SizeRow, VolumeTable

_ONE, _TWO = "one transcription", "two transcriptions agree"
_CUSTOM = "common practice, not confirmed"


def at(size: str, mpe: str) -> "SizeRow":
    return {"size": size, "mpe": mpe}


def up_to(size: str, mpe: str, sd: str) -> "SizeRow":
    return {"up_to": size, "mpe": mpe, "sd": sd}


def larger(mpe: str, sd: str) -> "SizeRow":
    return {"mpe": mpe, "sd": sd}


def burette(size: str, division: str, mpe: str) -> "SizeRow":
    return {"size": size, "division": division, "mpe": mpe}


def zones(lower: str, upper: str, hot: str) -> "list[FlowRow]":
    """A meter's limits in per cent: below Q2, from Q2 on, and from Q2 on above 30 °C."""
    return [
        {"flow": "Q1", "mpe_pct": lower},
        {"flow": "Q2", "mpe_pct": upper, "hot_mpe_pct": hot},
        {"flow": "Q3", "mpe_pct": upper, "hot_mpe_pct": hot},
    ]


def displacement(inches: str, gpm: str, gal: str) -> "MeterPlan":
    """A displacement meter's test. `gpm` and `gal` list the high, intermediate and low flow."""
    (high, middle, low), (high_gal, middle_gal, low_gal) = gpm.split(), gal.split()
    band = ["0.9", "1.1"]  # our own choice: no source gives one
    return {
        "standard": "AWWA's test of displacement meters, %s in" % inches,
        "status": "second-hand",
        "inches": inches,
        "flows": [
            {"flow": "high", "gpm": high, "gal": high_gal,
             "lower_pct": "-1.5", "upper_pct": "1.5", "weight": "25"},
            {"flow": "intermediate", "gpm": middle, "band": band, "gal": middle_gal,
             "lower_pct": "-1.5", "upper_pct": "1.5", "weight": "65"},
            {"flow": "low", "gpm": low, "band": band, "gal": low_gal,
             "lower_pct": "-5", "upper_pct": "1", "weight": "10"},
        ],
    }  # fmt: skip


# fmt: off
VOLUME_TABLES: "dict[str, VolumeTable]" = OrderedDict([
    ("iso8655-2-2022", {
        "standard": "ISO 8655-2:2022, single channel, types A and D1", "status": _ONE,
        "procedures": ["pipette"], "unit": "µL", "percent": True,
        "largest_ml": "20", "cap_pct": "25",
        "rows": [
            up_to("3", "2.5", "2.0"), up_to("5", "2.5", "1.5"), up_to("10", "1.2", "0.8"),
            up_to("50", "1.0", "0.5"), up_to("5000", "0.8", "0.3"), larger("0.6", "0.3"),
        ],
    }),
    ("iso8655-2-2022-multi", {
        "standard": "ISO 8655-2:2022, multichannel", "status": _ONE,
        "procedures": ["pipette"], "unit": "µL", "percent": True, "multichannel": True,
        "largest_ml": "20", "cap_pct": "25",
        "rows": [
            up_to("2", "8", "8"), up_to("5", "5", "3"), up_to("10", "2.4", "1.6"),
            up_to("20", "2", "1"), up_to("50", "2", "0.8"), larger("1.6", "0.6"),
        ],
    }),
    ("iso8655-2-2022-d2", {
        "standard": "ISO 8655-2:2022, type D2", "status": _ONE,
        "procedures": ["pipette"], "unit": "µL", "percent": True,
        "largest_ml": "20", "cap_pct": "25",
        "rows": [
            up_to("5", "2.5", "1.5"), up_to("10", "2", "1"), up_to("20", "2", "0.8"),
            up_to("100", "1.4", "0.6"), larger("1.2", "0.4"),
        ],
    }),
    ("iso8655-2-2002", {
        "standard": "ISO 8655-2:2002, single channel, air displacement", "status": _ONE,
        "procedures": ["pipette"], "unit": "µL",
        "rows": [
            up_to("1", "0.05", "0.05"), up_to("2", "0.08", "0.04"), up_to("5", "0.125", "0.075"),
            up_to("10", "0.12", "0.08"), up_to("20", "0.2", "0.1"), up_to("50", "0.5", "0.2"),
            up_to("100", "0.8", "0.3"), up_to("200", "1.6", "0.6"), up_to("500", "4", "1.5"),
            up_to("1000", "8", "3"), up_to("2000", "16", "6"), up_to("5000", "40", "15"),
            up_to("10000", "60", "30"),
        ],
    }),
    ("iso1042-a", {
        "standard": "ISO 1042:1998, class A", "status": _TWO,
        "procedures": ["contained"], "unit": "mL",
        "rows": [
            at("1", "0.025"), at("2", "0.025"), at("5", "0.025"), at("10", "0.025"),
            at("20", "0.04"), at("25", "0.04"), at("50", "0.06"), at("100", "0.10"),
            at("200", "0.15"), at("250", "0.15"), at("500", "0.25"), at("1000", "0.40"),
            at("2000", "0.60"), at("5000", "1.2"),
        ],
    }),
    ("iso1042-b", {
        "standard": "ISO 1042:1998, class B", "status": _ONE,
        "procedures": ["contained"], "unit": "mL",
        "rows": [
            at("1", "0.05"), at("2", "0.05"), at("5", "0.05"), at("10", "0.05"),
            at("20", "0.08"), at("25", "0.08"), at("50", "0.12"), at("100", "0.20"),
            at("200", "0.30"), at("250", "0.30"), at("500", "0.50"), at("1000", "0.80"),
            at("2000", "1.2"), at("5000", "2.4"),
        ],
    }),
    ("iso1042-a-wide", {
        "standard": "ISO 1042:1998, class A, wide neck", "status": _ONE,
        "procedures": ["contained"], "unit": "mL",
        "rows": [
            at("5", "0.04"), at("10", "0.04"), at("20", "0.06"), at("25", "0.06"),
            at("50", "0.10"), at("1000", "0.60"),
        ],
    }),
    ("iso648-a", {
        "standard": "ISO 648:2008, classes A and AS", "status": _TWO,
        "procedures": ["delivered"], "unit": "mL",
        "rows": [
            at("0.5", "0.005"), at("1", "0.008"), at("2", "0.010"), at("5", "0.015"),
            at("10", "0.02"), at("20", "0.03"), at("25", "0.03"), at("50", "0.05"),
            at("100", "0.08"),
        ],
    }),
    ("iso648-b", {
        "standard": "ISO 648:2008, class B", "status": _ONE,
        "procedures": ["delivered"], "unit": "mL",
        "rows": [
            at("0.5", "0.010"), at("1", "0.015"), at("2", "0.02"), at("5", "0.03"),
            at("10", "0.04"), at("20", "0.06"), at("25", "0.06"), at("50", "0.10"),
            at("100", "0.15"),
        ],
    }),
    ("iso385-a", {
        "standard": "ISO 385:2005, classes A and AS", "status": _TWO,
        "procedures": ["delivered"], "unit": "mL", "span": True,
        "rows": [
            burette("1", "0.01", "0.006"), burette("2", "0.01", "0.01"),
            burette("5", "0.01", "0.01"), burette("5", "0.02", "0.01"),
            burette("10", "0.02", "0.02"), burette("10", "0.05", "0.03"),
            burette("25", "0.05", "0.03"), burette("25", "0.1", "0.05"),
            burette("50", "0.1", "0.05"), burette("100", "0.2", "0.10"),
        ],
    }),
    ("iso385-b", {
        "standard": "ISO 385:2005, class B", "status": _ONE,
        "procedures": ["delivered"], "unit": "mL", "span": True,
        "rows": [
            burette("1", "0.01", "0.01"), burette("2", "0.01", "0.02"),
            burette("5", "0.01", "0.02"), burette("5", "0.02", "0.02"),
            burette("10", "0.02", "0.05"), burette("10", "0.05", "0.05"),
            burette("25", "0.05", "0.05"), burette("25", "0.1", "0.10"),
            burette("50", "0.1", "0.10"), burette("100", "0.2", "0.20"),
        ],
    }),
    ("iso835-a", {
        "standard": "ISO 835:2007, class A", "status": _ONE,
        "procedures": ["delivered"], "unit": "mL",
        "rows": [
            {"up_to": "0.5", "mpe": "0.006"}, at("1", "0.007"), at("2", "0.01"),
            at("5", "0.03"), at("10", "0.05"), at("20", "0.1"),
            at("25", "0.1"),
        ],
    }),
    ("iso8655-3-motor", {
        "standard": "ISO 8655-3:2022, motor-driven burettes", "status": _ONE,
        "procedures": ["pipette", "delivered"], "unit": "mL", "percent": True,
        "largest_ml": "200",
        "rows": [
            up_to("1", "0.6", "0.1"), up_to("2", "0.5", "0.1"), up_to("5", "0.3", "0.1"),
            up_to("25", "0.2", "0.07"), up_to("50", "0.2", "0.05"), larger("0.2", "0.03"),
        ],
    }),
    ("iso8655-3-manual", {
        "standard": "ISO 8655-3:2022, manual burettes", "status": _ONE,
        "procedures": ["pipette", "delivered"], "unit": "mL", "percent": True,
        "largest_ml": "200",
        "rows": [
            up_to("1", "0.6", "0.1"), up_to("2", "0.5", "0.1"), up_to("10", "0.3", "0.1"),
            larger("0.2", "0.1"),
        ],
    }),
    ("iso8655-5", {
        "standard": "ISO 8655-5:2022, dispensers", "status": _ONE,
        "procedures": ["pipette", "delivered"], "unit": "mL", "percent": True,
        "largest_ml": "200",
        "rows": [
            up_to("0.01", "2", "1"), up_to("0.02", "2", "0.5"), up_to("0.05", "1.5", "0.4"),
            up_to("0.1", "1.5", "0.3"), up_to("0.2", "1", "0.3"), up_to("0.5", "1", "0.2"),
            larger("0.6", "0.2"),
        ],
    }),
    ("astm-e288-a", {
        "standard": "ASTM E288-10, class A", "status": _ONE,
        "procedures": ["contained"], "unit": "mL",
        "rows": [at("100", "0.08"), at("250", "0.12")],
    }),
    ("astm-e288-b", {
        "standard": "ASTM E288-10, class B", "status": _ONE,
        "procedures": ["contained"], "unit": "mL",
        "rows": [at("100", "0.16"), at("250", "0.24")],
    }),
    ("astm-e969-a", {
        "standard": "ASTM E969-02, class A", "status": _ONE,
        "procedures": ["delivered"], "unit": "mL",
        "rows": [at("10", "0.02"), at("25", "0.03")],
    }),
    ("astm-e287-a", {
        "standard": "ASTM E287-02, class A", "status": _ONE,
        "procedures": ["delivered"], "unit": "mL",
        "rows": [at("50", "0.05")],
    }),
    ("astm-e287-b", {
        "standard": "ASTM E287-02, class B", "status": _ONE,
        "procedures": ["delivered"], "unit": "mL",
        "rows": [at("50", "0.10")],
    }),
])

METER_TABLES: "dict[str, MeterTable]" = OrderedDict([
    ("eu-water-meter", {
        "standard": "Directive 2014/32/EU, water meters", "status": _ONE,
        "one_sign": True, "rows": zones(lower="5", upper="2", hot="3"),
    }),
    ("oiml-r49-class1", {
        "standard": "OIML R 49-1:2013, class 1", "status": _ONE,
        "one_sign": True, "rows": zones(lower="3", upper="1", hot="2"),
    }),
    ("oiml-r49-class2", {
        "standard": "OIML R 49-1:2013, class 2", "status": _ONE,
        "one_sign": True, "rows": zones(lower="5", upper="2", hot="3"),
    }),
    ("oiml-r49-class1-in-service", {
        "standard": "Twice the limits of OIML R 49-1:2013 class 1, for a meter in service",
        "status": _CUSTOM, "rows": zones(lower="6", upper="2", hot="4"),
    }),
    ("oiml-r49-class2-in-service", {
        "standard": "Twice the limits of OIML R 49-1:2013 class 2, for a meter in service",
        "status": _CUSTOM, "rows": zones(lower="10", upper="4", hot="6"),
    }),
    ("awwa-displacement", {
        "standard": "AWWA C700, new displacement meters", "status": _ONE,
        "flows_gpm": [
            {"inches": "5/8", "flows": ["0.25", "2", "15"]},
            {"inches": "3/4", "flows": ["0.5", "3", "25"]},
            {"inches": "1", "flows": ["0.75", "4", "40"]},
            {"inches": "1 1/2", "flows": ["1.5", "8", "80"]},
            {"inches": "2", "flows": ["2", "15", "120"]},
        ],
        "rows": [
            {"flow": "Q1", "mpe_pct": "1", "mpe_under_pct": "5"},
            {"flow": "Q2", "mpe_pct": "1.5"}, {"flow": "Q3", "mpe_pct": "1.5"},
        ],
    }),
    ("nist-hb44", {
        "standard": "NIST Handbook 44, water meters", "status": _ONE,
        "rows": [
            {"flow": "Q1", "mpe_pct": "1.5", "mpe_under_pct": "5"},
            {"flow": "Q2", "mpe_pct": "1.5"}, {"flow": "Q3", "mpe_pct": "1.5"},
        ],
    }),
])

# Flows and quantities: Illinois Administrative Code, title 83, § 600.310. Limits: as in
# "awwa-displacement". Weights: Water Loss Control, table 12.8.
METER_PLANS: "dict[str, MeterPlan]" = OrderedDict([
    ("awwa-5/8", displacement("5/8", "15 2 0.25", "100 10 10")),
    ("awwa-3/4", displacement("3/4", "25 3 0.5", "100 10 10")),
    ("awwa-1", displacement("1", "40 4 0.75", "100 10 10")),
    ("awwa-1-1/2", displacement("1 1/2", "80 8 1.5", "1000 100 100")),
    ("awwa-2", displacement("2", "120 15 2", "1000 100 100")),
    ("awwa-3", displacement("3", "250 20 4", "1000 100 100")),
    ("awwa-4", displacement("4", "350 40 7", "1000 100 100")),
    ("awwa-6", displacement("6", "700 60 12", "1000 100 100")),
])
# fmt: on
