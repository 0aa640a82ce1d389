"""A stored record is checked against these tables for good: a shipped figure never changes."""

from gravicore import limits, meter_verdict, methods
from gravicore.errors import InputError
from gravicore.limit_tables import METER_TABLES, VOLUME_TABLES
from tests.support.portable import first_group, raises, setup_for

FLASKS = "1 2 5 10 20 25 50 100 200 250 500 1000 2000 5000"
PIPETTES = "0.5 1 2 5 10 20 25 50 100"
BURETTES = "1/0.01 2/0.01 5/0.01 5/0.02 10/0.02 10/0.05 25/0.05 25/0.1 50/0.1 100/0.2"
GLASSWARE = (  # ± mL
    ("iso1042-a", FLASKS, ".025 .025 .025 .025 .04 .04 .06 .1 .15 .15 .25 .4 .6 1.2"),
    ("iso1042-b", FLASKS, ".05 .05 .05 .05 .08 .08 .12 .2 .3 .3 .5 .8 1.2 2.4"),
    ("iso1042-a-wide", "5 10 20 25 50 1000", ".04 .04 .06 .06 .1 .6"),
    ("iso648-a", PIPETTES, ".005 .008 .01 .015 .02 .03 .03 .05 .08"),
    ("iso648-b", PIPETTES, ".01 .015 .02 .03 .04 .06 .06 .1 .15"),
    ("iso385-a", BURETTES, ".006 .01 .01 .01 .02 .03 .03 .05 .05 .1"),
    ("iso385-b", BURETTES, ".01 .02 .02 .02 .05 .05 .05 .1 .1 .2"),
    ("iso835-a", "0.1 0.5 1 2 5 10 20 25", ".006 .006 .007 .01 .03 .05 .1 .1"),
    ("astm-e288-a", "100 250", ".08 .12"),
    ("astm-e288-b", "100 250", ".16 .24"),
    ("astm-e969-a", "10 25", ".02 .03"),
    ("astm-e287-a", "50", ".05"),
    ("astm-e287-b", "50", ".1"),
)
PISTONS = (  # nominal mL; systematic and random limits in % of it
    (
        "iso8655-2-2022",
        ".003 .005 .01 .05 .051 5 10",
        "2.5 2.5 1.2 1 .8 .8 .6",
        "2 1.5 .8 .5 .3 .3 .3",
    ),
    ("iso8655-2-2022-multi", ".002 .005 .01 .02 .05 .3", "8 5 2.4 2 2 1.6", "8 3 1.6 1 .8 .6"),
    ("iso8655-2-2022-d2", ".005 .01 .02 .1 1", "2.5 2 2 1.4 1.2", "1.5 1 .8 .6 .4"),
    (
        "iso8655-2-2002",
        ".001 .002 .005 .01 .02 .05 .1 .2 .5 1 2 5 10",
        "5 4 2.5 1.2 1 1 .8 .8 .8 .8 .8 .8 .6",
        "5 2 1.5 .8 .5 .4 .3 .3 .3 .3 .3 .3 .3",
    ),
    ("iso8655-3-motor", "1 2 5 25 50 100", ".6 .5 .3 .2 .2 .2", ".1 .1 .1 .07 .05 .03"),
    ("iso8655-3-manual", "1 2 10 50", ".6 .5 .3 .2", ".1 .1 .1 .1"),
    ("iso8655-5", ".01 .02 .05 .1 .2 .5 1", "2 2 1.5 1.5 1 1 .6", "1 .5 .4 .3 .3 .2 .2"),
)


def limit_of(procedure, **instrument):
    return first_group(procedure, setup_for(procedure, instrument))["limit"]


def in_table(name, **instrument):
    return limit_of(VOLUME_TABLES[name]["procedures"][0], limit=name, **instrument)


def test_glassware():
    for name, sizes, figures in GLASSWARE:
        for size, figure in zip(sizes.split(), figures.split()):
            nominal, _, division = size.partition("/")
            limit = in_table(name, nominal_ml=nominal, division_ml=division or None)
            assert (float(limit["mpe_ml"]), "random_ml" in limit) == (float(figure), False), name


def test_piston_apparatus():
    for name, *columns in PISTONS:
        for size, *shares in zip(*[each.split() for each in columns]):
            limit = in_table(name, nominal_ml=size, channels=8 if "multi" in name else 1)
            for key, share in zip(("mpe_ml", "random_ml"), shares):
                assert abs(100 * float(limit[key]) / float(size) - float(share)) < 1e-9, name


METERS = {  # at Q1, Q2 and Q3: over, under and when hot
    "eu-water-meter": "5 2//3 2//3",
    "oiml-r49-class1": "3 1//2 1//2",
    "oiml-r49-class2": "5 2//3 2//3",
    "oiml-r49-class1-in-service": "6 2//4 2//4",
    "oiml-r49-class2-in-service": "10 4//6 4//6",
    "awwa-displacement": "1/5 1.5 1.5",
    "nist-hb44": "1.5/5 1.5 1.5",
}
FIVE_EIGHTHS = {"q1_l_h": "56.8", "q2_l_h": "454", "q3_l_h": "3407"}  # 0.25, 2 and 15 gal/min


def test_water_meters():
    keys = ("mpe_pct", "mpe_under_pct", "hot_mpe_pct")
    for name, expected in METERS.items():
        groups = methods.load("meter").groups(setup_for("meter", dict(FIVE_EIGHTHS, limit=name)))
        found = ["/".join([each["limit"].get(key, "") for key in keys]) for each in groups]
        assert " ".join([each.rstrip("/") for each in found]) == expected, name


def test_awwa_holds_only_at_its_own_test_flows():
    setup = setup_for("meter", dict(FIVE_EIGHTHS, q2_l_h="91", limit="awwa-displacement"))
    raises(InputError, "by the meter's size", first_group, "meter", setup)


def test_every_table_is_tested_here_and_names_its_source():
    tested = [row[0] for row in GLASSWARE + PISTONS] + list(METERS)
    assert sorted(tested) == sorted(list(VOLUME_TABLES) + list(METER_TABLES))
    for tables in (VOLUME_TABLES, METER_TABLES):
        assert all(tables[x]["standard"] and tables[x]["status"] for x in tables)


def test_what_a_meters_verdict_takes_for_granted_of_the_tables():
    marked = [name for name in METER_TABLES if METER_TABLES[name].get("one_sign")]
    assert marked == list(meter_verdict.ONE_SIGN)
    for name in METER_TABLES:
        _, q2, q3 = METER_TABLES[name]["rows"]
        assert dict(q2, flow="Q3") == q3


def test_the_nominal_volumes_limit_holds_at_every_setting():
    setup = setup_for("pipette", {"nominal_ml": "1", "limit": "iso8655-2-2022"})
    found = [(g["volume_ml"], g["limit"]["mpe_ml"]) for g in methods.load("pipette").groups(setup)]
    assert found == [("1", "0.008"), ("0.5", "0.008"), ("0.1", "0.008")]


def test_own_figures_outrank_a_table_and_never_take_its_name():
    limit = limit_of("contained", limit="iso1042-a", mpe_pct="0.05")
    assert (limit["name"], limit["mpe_ml"], limit["status"]) == ("own", "0.05", "user")
    assert limit_of("contained", limit="house", mpe_ml="0.2")["name"] == "house"
    assert limit_of("contained") is None


def limit_for(procedure, instrument):
    return first_group(procedure, setup_for(procedure, instrument))["limit"]


def test_a_limit_is_never_guessed():
    for cause, procedure, instrument in (
        ("no limit for 15 mL", "contained", {"nominal_ml": "15", "limit": "iso1042-a"}),
        ("needs division_ml", "delivered", {"nominal_ml": "25", "limit": "iso385-a"}),
        ("not for the delivered", "delivered", {"limit": "iso1042-a"}),
        ("multichannel", "pipette", {"nominal_ml": "1", "channels": 8, "limit": "iso8655-2-2022"}),
        ("Unknown limit", "contained", {"limit": "iso1042"}),
    ):
        raises(InputError, cause, limit_for, procedure, instrument)


def test_the_tables_offered_for_an_instrument():
    flask = {"procedure": "contained", "nominal_ml": "200"}
    assert limits.names(flask) == ["iso1042-a", "iso1042-b"]
    assert limits.names({"procedure": "meter"})[:2] == ["eu-water-meter", "oiml-r49-class1"]
    eight = limits.names({"procedure": "pipette", "nominal_ml": "0.2", "channels": 8})
    assert eight and all("multi" in name for name in eight)
