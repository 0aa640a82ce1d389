"""`api.records`, and the columns that it shares with the export."""

import csv
import io
from datetime import date

import pytest
from scipy.stats import linregress

from gravibox import api
from gravibox.records.parse import parse_record
from gravibox.store import open_store
from gravibox.store.intake import take_in
from gravicore import methods
from tests.support.lab import acting
from tests.support.page import abandon, keep, wrong_result
from tests.support.records import content, make_record
from tests.support.released import EDITIONS, RELEASED

RELEASED_COLUMNS = (
    "id,utc,procedure,instrument,point,description,serial,customer,operator,box,origin,status,"
    "clock_trusted,agree,review,quantity,value,expanded_uncertainty,k,standard_uncertainty,dof,n,"
    "sd,volume_ml,error_ml,limit,mpe_ml,random_ml,mpe_pct,verdict,water_temp_c,z_ml_g,warnings,"
    "rejected_readings,incidents,departures,phase,phase_verdict,purpose,mpe_under_ml,mpe_under_pct,"
)


def rows_of(data, *raws, **filters):
    with open_store(data, create=True) as store:
        for raw in raws:
            take_in(store, parse_record(raw))
    return api.records(data, **filters)


def fillings(raw):
    """The (seconds since the filling, grams) of each filling's T readings."""
    found = []
    for each in parse_record(raw).groups[0].observations:
        if each["kind"] == "start_filled":
            found.append([])
            start_s = float(each["time_s"])
        elif found and each["kind"] == "T":
            found[-1].append((float(each["time_s"]) - start_s, float(each["reading_g"])))
    return found


@pytest.mark.parametrize(
    "raw", [make_record("pycnometer"), *(RELEASED[n]["pycnometer"] for n in EDITIONS)], ids=len
)
def test_each_filling_has_the_line_that_scipy_fits(tmp_path, raw):
    (row,) = rows_of(tmp_path, raw)
    step_g = float(parse_record(raw).setup["equipment"]["balance"]["resolution_g"])
    assert len(fillings(raw)) == row["n"] > 1
    for n, points in enumerate(fillings(raw), 1):
        line = linregress(*zip(*points, strict=True))
        scatter = sum((g - line.intercept - line.slope * s) ** 2 for s, g in points)
        floor = max(1, step_g**2 / 12 / (scatter / (len(points) - 2))) ** 0.5
        assert row[f"slope_{n}_g_s"] == pytest.approx(line.slope, rel=1e-4)
        assert row[f"intercept_{n}_g"] == pytest.approx(line.intercept, abs=2e-9)
        assert row[f"u_intercept_{n}_g"] == pytest.approx(floor * line.intercept_stderr, rel=2e-3)


def test_the_line_leaves_out_what_came_after_the_evaporation_slowed(tmp_path):
    def slowing(lines):
        start_s = None
        observations = [each for tag, each in lines if tag == "obs"]
        for each in observations:
            start_s = float(each["time_s"]) if each["kind"] == "start_filled" else start_s
            if start_s and each["kind"] == "T":
                each["reading_g"] = (
                    f"{79.86 - 2e-5 * min(float(each['time_s']) - start_s, 480):.5f}"
                )
        given = content(lines, "setup"), content(lines, "group"), observations
        content(lines, "result").update(methods.load("pycnometer").evaluate(*given))

    (row,) = rows_of(tmp_path, make_record("pycnometer", edit=slowing))
    assert row["agree"] and "early-part-used" in row["warnings"]
    assert row["intercept_1_g"] == pytest.approx(79.86, abs=1e-8)  # all six would give 79.8575
    assert row["slope_1_g_s"] == pytest.approx(-2e-5)
    # A perfect line is still uncertain by the rounding of its readings, at 120 to 480 s.
    assert row["u_intercept_1_g"] == pytest.approx(1e-5 * (1.5 / 12) ** 0.5, rel=1e-3)


def test_rows_are_flat_and_alike_and_those_of_the_export(tmp_path, gravibox):
    capped = make_record("pycnometer", seq=2, method={"scheme": "capped", "repeats": 4})
    rows = rows_of(tmp_path, make_record(water_temp_c=20), capped, make_record("meter", seq=3))
    text = gravibox("export", "--data", tmp_path).out.lstrip("\ufeff")
    assert text.startswith(RELEASED_COLUMNS)
    for row, line in zip(rows, csv.DictReader(io.StringIO(text)), strict=True):
        assert list(row) == list(line) and row["value"] == float(line["value"])
        assert {type(each) for each in row.values()} <= {str, int, float, bool, type(None)}
    assert rows[0]["water_density_kg_m3"] == pytest.approx(998.2067, abs=0.1)  # Tanaka, at 20 °C
    assert rows[0]["air_density_kg_m3"] == pytest.approx(1.2, abs=0.1)
    assert rows[1]["difference_4_g"] and rows[1]["slope_1_g_s"] is rows[0]["difference_1_g"] is None


def test_no_withdrawn_or_simulated_record_passes_for_a_good_one(tmp_path):
    edits = [None, None, wrong_result, abandon]
    raws = [make_record(seq=n, origin="box", edit=x) for n, x in enumerate(edits, 1)]
    with open_store(tmp_path, create=True) as store:
        good, void, *_ = keep(store, tmp_path, *raws, make_record(seq=5))
        acting(store).review(void, "void", "The wrong flask")
    assert [(x["valid"], x["invalid_because"], x["verdict"]) for x in api.records(tmp_path)] == [
        (True, None, "pass"),
        (False, "void", None),
        (False, "flagged", None),
        (False, "abandoned", None),
        (False, "simulated", "pass"),
    ]
    assert [each["id"] for each in api.records(tmp_path, valid=True)] == [good]


def test_a_superseded_result_names_its_successor(tmp_path):
    found = make_record("pipette", bias=-0.02, origin="box")
    left = make_record("pipette", seq=2, utc="2026-01-03T09:00:00Z", origin="box")
    both = make_record("pipette", seq=3, instrument={"phases": ["as-found", "as-left"]})
    with open_store(tmp_path, create=True) as store:
        ids = keep(store, tmp_path, found, left, both)
        acting(store).link(ids[0], ids[1], "Seal replaced")
    rows = api.records(tmp_path, procedure="pipette")[::3]
    assert [x["superseded_by"] for x in rows] == [ids[1], None, ids[2], None]
    assert (rows[0]["valid"], rows[0]["verdict"]) == (True, "fail")  # it did fail, as found


def test_a_corrected_record_gives_way_to_its_correction(tmp_path, gravibox):
    given = "--set", "nominal_ml=5", "--air-density", "1.2", "--data", tmp_path
    given += "--instrument", "B", "--operator", "Zoë", "--date", "2026-01-05"
    assert gravibox("import", "delivered", "examples/burette.csv", *given).status == 0
    (old,) = api.records(tmp_path)
    signed = "--name", "Operator 2", "--reason", "Mistyped", "--data", tmp_path
    assert gravibox("correct", old["id"], "--water-temp", "21.2=20.4", *signed).err == ""
    old, new = api.records(tmp_path)
    assert (old["invalid_because"], old["superseded_by"]) == ("void corrected", new["id"])
    assert api.records(tmp_path, valid=True) == [new]


def test_the_filters_are_those_of_the_command(tmp_path):
    theirs = make_record(seq=2, utc="2026-02-01T00:00:00Z", instrument={"customer": "Lab X"})
    first, second = rows_of(tmp_path, make_record(), theirs)
    assert api.records(tmp_path, since=date(2026, 2, 1)) == [second]
    assert api.records(tmp_path, customer="lab x", box=None) == [second]
    assert api.records(tmp_path, until="2026-01-31", text="flask", agree=True) == [first]


@pytest.mark.parametrize(
    ("filters", "cause"),
    [
        ({"instrumnet": "P1"}, "did you mean instrument"),
        ({"procedure": "pyknometer"}, "did you mean pycnometer"),
        ({"verdict": "Passed"}, "did you mean pass"),
        ({"agree": "no"}, "True or False"),
        ({"instrument": ["P1"]}, "must be text"),
        ({"since": "May"}, "not a date"),
    ],
)
def test_a_mistaken_filter_is_refused(tmp_path, filters, cause):
    with pytest.raises(api.BadInput, match=cause):
        rows_of(tmp_path, **filters)


def test_a_mistyped_folder_is_not_an_empty_laboratory(tmp_path):
    with pytest.raises(api.BadInput):
        api.records(tmp_path / "absent")
    assert not (tmp_path / "absent").exists()
