"""Rejected, doubtful and uncounted readings go wherever the verdict goes."""

import csv
import json

import pytest

from gravibox.records.parse import parse_record
from gravibox.report import conformity, incidents
from gravibox.store import open_store
from gravibox.web.app import create_app
from tests.support import page
from tests.support.records import content, make_record

HOSTILE = "<b>[red]Air</b> & \x1b[2J=1"
SHOWN = "<b>[red]Air</b> & \ufffd[2J=1"
FIXED = {"nominal_ml": "1", "points_ml": ["1"], "limit": "iso8655-2-2022", "gamma_per_k": "0"}


def cycle(n, kind, gain_g, **more):
    """Z is 1.003 mL/g in any laboratory, so 0.300 g is 301 µL."""
    masses = {"before_g": "0", "reading_g": gain_g}
    return "obs", {"n": n, "kind": kind, "time_s": f"{n}.5", **masses, **more}


def rejected(n, reason):
    return "reject", {"n": n, "reason": reason}


def with_lines(*added, procedure="pipette", then=None, **settings):
    """A record whose first point has these lines after its own readings."""

    def edit(lines):
        at = [tag for tag, _ in lines].index("result")
        lines[at:at] = added
        if then:
            then(lines)

    if procedure == "pipette":
        settings.setdefault("instrument", FIXED)
    return make_record(procedure, edit=edit, origin="box", **settings)


def short_stroke(reason="Air bubble", **settings):
    return with_lines(cycle(90, "delivery", "0.300"), rejected(90, reason), **settings)


def told(raw):
    return incidents.sentences(parse_record(raw))


def test_every_place_shows_a_rejection_with_its_size_and_reason_as_text(gravibox, tmp_path):
    def said(*command):
        return " ".join(gravibox(*command, "--data", tmp_path).out.split())

    (tmp_path / "lab.toml").write_text(
        '[[instrument]]\nid = "P"\nprocedure = "pipette"\nnominal_ml = "1"\n'
    )
    own = {"instrument": FIXED | {"id": "P"}}
    brief = f"1 rejected: 301 µL ({SHOWN})"
    full = f"Rejected and not used ({SHOWN}): delivery of 301 µL at 90.5 s."
    with open_store(tmp_path, create=True) as store:
        raws = (
            short_stroke(HOSTILE, **own),
            with_lines(seq=2, procedure="contained"),
        )
        marked, plain = page.keep(store, tmp_path, *raws)
        said("jobs", "add", "P", "--job", "J", "--received", "2026-01-01", "--name", "A")
        visitor = page.Visitor(create_app(store))
        for url in ("/", "/instrument?id=P", "/job?id=J", "/review"):
            assert visitor.get(url).text.count(brief) == 1, url
        assert visitor.get("/review").html.xpath("//input[@checked]/@value") == [plain]
        assert full in visitor.get(f"/records/{marked}").text
        assert "Readings to note" not in visitor.get(f"/records/{plain}").text
    assert "1 rejected: 301 µL" in said("records")
    assert "301 µL" in said("jobs", "show", "J")
    assert brief in said("review", marked, plain)
    assert full in said("review", marked) and full in said("show", marked)

    expected = {"what": "rejected", "point": "1000 µL", "n": 90, "kind": "delivery"}
    expected |= {"time_s": "90.5", "quantity": "volume_ml", "size": "0.301", "reason": HOSTILE}
    for command in (["show", marked], ["review", marked]):
        assert json.loads(said(*command, "--json"))["incidents"] == [expected]
    assert [x["incidents"] for x in json.loads(said("records", "--json"))] == [[], [expected]]
    job = json.loads(said("jobs", "show", "J", "--json"))
    assert job["instruments"][0]["incidents"] == [expected]

    said("export", "-o", tmp_path / "all.csv")
    rows = csv.DictReader((tmp_path / "all.csv").read_text("utf-8-sig").splitlines())
    assert [(x["rejected_readings"], x["incidents"]) for x in rows] == [("1", full), ("0", "")]
    for kind in ("pdf", "xml"):
        said("certificate", marked, "-o", tmp_path / f"c.{kind}")
    first = page.pdf_pages((tmp_path / "c.pdf").read_bytes())[0]
    assert first.index("PASS") < first.index("1 rejected: 301 µL (<b>") < first.index("Results")
    assert "delivery of 301 µL at 90.5 s" in first
    dcc = (tmp_path / "c.xml").read_text("utf-8")
    assert "1 rejected: 301 µL (&lt;b&gt;" in dcc and "delivery of 301 µL at 90.5 s" in dcc


@pytest.mark.parametrize(
    ("procedure", "observations", "expected"),
    [
        ("contained", [("empty", "50.0"), ("filled", "140.0")], "filling of 90.3 mL"),
        ("contained", [("empty", "50.01")], "empty weighing of 50.01 g"),
        ("delivered", [("before", "30.00"), ("after", "40.00")], "delivery of 10.03 mL"),
        ("pycnometer", [("T", "81.2345")], "test reading of 81.2345 g"),
        ("hydrostatic", [("immersed", "7.5")], "immersed reading of 7.5 g"),
        ("meter", [{"kind": "register_end", "register_l": "12.5"}], "end reading of 12.5 L"),
        ("meter", [{"kind": "flow", "duration_s": "60", "pulses": 99}], "run of 99 pulses"),
        ("pycnometer", [{"kind": "start_filled"}], "(Why): start filled reading."),
    ],
)
def test_a_size_is_in_the_terms_of_its_procedure(procedure, observations, expected):
    lines = []
    for n, each in enumerate(observations, 900):
        fields = each if isinstance(each, dict) else {"kind": each[0], "reading_g": each[1]}
        lines += [("obs", {"n": n, **fields}), rejected(n, "Why")]
    (sentence,) = told(with_lines(*lines, procedure=procedure))
    assert expected in sentence


def test_a_point_with_no_result_gives_the_mass():
    def cut_short(lines):
        page.abandon(lines)
        del lines[-2]

    assert "delivery of 0.300 g" in told(short_stroke(then=cut_short))[0]


def test_a_restated_reading_is_no_rejection(gravibox, tmp_path):
    raw = with_lines(
        cycle(90, "blank", "0", still=True, copy_of=11),
        cycle(91, "change", "0.030", doubt="may be a resting tip"),
        cycle(92, "reset", "-5", replaces=[90, 91]),
    )
    assert told(raw) == []
    with open_store(tmp_path, create=True) as store:
        (name,) = page.keep(store, tmp_path, raw)
        seen = page.Visitor(create_app(store)).get(f"/records/{name}")
    assert ["restated" in row for row in seen.rows("Readings")[-3:]] == [True, True, False]
    assert "Trap shut Copy of no. Replaces no." in seen.text and "Rejected" not in seen.text
    assert "rejected" not in gravibox("show", name, "--data", tmp_path).out
    gravibox("export", "--readings", "-o", tmp_path / "r.csv", "--data", tmp_path)
    *_, blank, change, reset = csv.DictReader((tmp_path / "r.csv").read_text("utf-8").splitlines())
    assert (blank["still"], blank["copy_of"], blank["restated"]) == ("yes", "11", "yes")
    assert (change["doubt"], reset["replaces"]) == ("may be a resting tip", "90 91")


def test_what_was_not_counted_is_put_into_words_and_the_balance_is_not_blamed():
    def withhold(lines):
        warnings = ["no-verdict", "step-unexplained", "trap-loss-assumed"]
        content(lines, "result").update(verdict=None, warnings=warnings)

    raw = with_lines(
        cycle(90, "touch", "0.000"),
        cycle(91, "delivery", "0.030", doubt="may be the rest of the stroke before"),
        cycle(92, "change", "-0.020", doubt="may be a resting tip"),
        cycle(93, "surplus", "0.900"),
        then=withhold,
    )
    (statement,) = conformity.statements(parse_record(raw))
    assert statement["reasons"] == [
        "U is widened at 1000 µL: no blank measured the loss with the evaporation trap open.",
        "No verdict at 1000 µL: nobody has explained the delivery of 30 µL at 91.5 s and the "
        "change of -0.020 g at 92.5 s.",
    ]
    assert statement["incidents"] == [
        "Unexplained, and counted for now (may be the rest of the stroke before): delivery of "
        "30 µL at 91.5 s.",
        "Unexplained, and not counted (may be a resting tip): change of -0.020 g at 92.5 s.",
        "The vessel was touched, and no water was added: change of 0 µL at 90.5 s.",
        "Not used, since the test had enough deliveries: delivery of 903 µL at 93.5 s.",
    ]


def test_a_meters_rejected_reading_is_given_in_its_registers_unit():
    from gravibox.records.incidents import Incident
    from gravibox.report.incidents import brief
    from gravibox.report.shop_units import ShopUnits

    register = Incident(
        "rejected", "low", 2, "register_start", "9", "register_l", "378.5411784", ""
    )
    shop = ShopUnits({"register_unit": "gal", "register_resolution_l": "0.03785411784"})
    assert brief([register], False, shop=shop) == ["1 rejected: 100.00 gal"]
