"""A result's pages, the screen that ends a run, and Results on the home screen."""

import re

import pytest

from gravibox.crosscheck.check import check_record
from gravibox.records.parse import parse_record
from gravibox.simulator.bench import scenarios
from gravicore.record import decode_line
from gravifw.storage.journal import Journal
from tests.support.released import EDITIONS, RELEASED
from tests.support.simulated import estimate
from tests.support.site import sample_lines, write_run

KEY = {"key_id": scenarios.KEY_ID, "key": scenarios.KEY_HEX}


def figure(pages, label, unit):
    return float(re.search(rf"{label} [±+]?(\S+) {unit}( |$)", pages)[1])


def text_of(box):
    return " ".join(row for row in box.pages() if not re.search(r" p\.\d+/\d+$", row))


def pipette(ratio=0.9968, **instrument):
    scenario = scenarios.scenario("pipette")
    job = scenario["jobs"][0]
    job["instrument"].update(instrument)
    job["method"].update(blanks=1)
    job["truth"]["ratio"] = ratio
    return scenario


def test_the_pages_hold_a_worksheet_in_the_instruments_unit(simulated):
    scenario = pipette(nominal_ml="1", points_ml=["1"])
    scenario["equipment"]["air_temp"]["correction_c"] = "0.25"
    box = simulated(scenario)
    box.stop_at("OK save")
    box.press("down")
    pages = text_of(box)
    box.go_on()
    [record] = box.records()
    values, (air_c, pressure_hpa, humidity_pct) = (
        check_record(record).host[0]["values"],
        scenario["air"],
    )
    deliveries = [each for each in record.groups[0].accepted if each["kind"] == "delivery"]
    net_g = sum(float(each["reading_g"]) - float(each["before_g"]) for each in deliveries) / 10
    for label, unit, expected, within in (
        ("Net mass", "g", net_g, 1e-7),
        ("Evaporated", "g", values["evaporation_g"], 1e-7),
        ("Water", "°C", scenario["water_temp_c"], 0.04),
        ("Air", "°C", air_c + 0.25, 0.02),
        ("Pressure", "hPa", pressure_hpa, 0.1),
        ("Humidity", "%", humidity_pct, 0.1),
        ("Water", "kg/m³", values["water_density_kg_m3"], 6e-4),
        ("Air", "kg/m³", values["air_density_kg_m3"], 6e-5),
        ("Z", "mL/g", values["z_ml_g"], 6e-7),
        (r"u\(Z\)", "mL/g", values["u_z_ml_g"], 6e-7),
        ("Error", "µL", 1000 * values["error_ml"], 6e-5),
        (r"Error \S+ µL", "%", values["error_pct"], 6e-4),
        ("SD", "µL", 1000 * values["sd_ml"], 6e-5),
        (r"SD \S+ µL", "%", values["cv_pct"], 6e-4),
    ):
        assert figure(pages, label, unit) == pytest.approx(expected, abs=within), label
    # ISO 8655-2:2022, table 1
    assert "Limit iso8655-2-2022 Max error ±8 µL ±0.8 % Max SD 3 µL 0.3 %" in pages
    assert not re.search(r"\d mL( |$)", pages)


def test_a_pycnometers_figures_multiply_out_on_a_mountain_too(simulated):
    box = simulated(scenarios.scenario("pycnometer") | {"air": [20.8, 840.0, 40.0], "pace_ms": 300})
    box.stop_at("OK save")
    box.press("down")
    pages = text_of(box)
    warmer_k = figure(pages, "Water", "°C") - figure(pages, "Referred to", "°C")
    volume_ml = figure(pages, "Net mass", "g") * figure(pages, "Z", "mL/g")
    volume_ml *= 1 - 1e-6 * figure(pages, "Expansion", "ppm/K") * warmer_k
    assert volume_ml == pytest.approx(50 + figure(pages, "Error", "mL"), abs=5e-5)


@pytest.mark.slow
def test_as_found_and_as_left_cannot_be_taken_for_each_other(simulated):
    box = simulated(pipette(0.97, points_ml=["0.1"], phases=["as-found", "as-left"]))
    box.stop_at("Adjust the pipette")
    box.set("hands._truth", pipette(1.0)["jobs"][0]["truth"])
    box.stop_at("OK home")
    assert box.rows[1].startswith("PASS as left") and box.text.count("µL") == 1
    assert re.search(r"(100\.0|99\.9)\d µL pass As found: fail", box.text)
    box.press("down")
    box.pick("as-found")
    assert re.search(r"9[67]\.\d+ µL .* FAIL .* 100 µL as-found", box.text)


@pytest.mark.slow
def test_the_last_screen_gives_each_points_result_and_opens_its_pages(simulated):
    box = simulated(pipette(ratio=0.988))
    box.stop_at("OK home")
    groups = box.records()[0].groups
    assert box.rows[1] == "FAIL"
    for row, group, verdict in zip(box.rows[3:6], groups, ("fail", "pass", "pass"), strict=True):
        assert row.split() == [f"{1000 * estimate(group)[0]:.2f}", "µL", verdict]
    box.press("down")
    box.pick("50 µL")
    assert f"{1000 * estimate(groups[1])[0]:.2f} µL" in box.text and "#10 49." in text_of(box)


@pytest.mark.slow
def test_points_that_do_not_fit_leave_the_worst_on_the_screen(simulated):
    scenario = pipette(0.978, channels=3, points_ml=["0.01", "0.1"], limit="iso8655-2-2022-multi")
    box = simulated(scenario)
    box.stop_at("OK home")
    assert [row.split()[-1] for row in box.rows[1:7]] == ["1", *["fail"] * 3, "pass", "more"]
    assert box.rows[1].startswith("FAIL") and box.rows[6] == "and 2 more"


def with_records(simulated, tmp_path, runs):
    (tmp_path / "flash").mkdir()
    journal = Journal(tmp_path / "flash", "demo-lab")
    for lines in runs:
        write_run(journal, KEY, lines)
    for seq in range(1, journal.last_seq, 2):
        journal.receipt(seq)
    box = simulated(scenarios.scenario("contained"))
    box.call("let_go")
    box.pick("Results")
    return box


def test_results_lists_every_run_that_the_box_holds_synced_or_not(simulated, tmp_path):
    box = with_records(simulated, tmp_path, [sample_lines(n % 4) for n in range(23)])
    for record in box.records()[::-1]:
        assert any(row.startswith(f">{record.header['seq']} ") for row in box.rows)
        box.press("ok")
        value, _ = estimate(record.groups[0])
        assert float(box.rows[1].split()[0]) == pytest.approx(value, abs=0.006)
        assert f"Record {record.header['seq']}" in box.rows
        box.press("back", "down")


def test_a_box_with_no_runs_says_so(simulated, tmp_path):
    assert "holds no runs" in with_records(simulated, tmp_path, []).text


def test_a_damaged_record_is_named_and_its_neighbours_open(simulated, tmp_path):
    box = with_records(simulated, tmp_path, [sample_lines()] * 3)
    [segment] = (box.root / "journal").glob("*.j1")
    content = bytearray(segment.read_bytes())
    content[len(content) // 2] ^= 1
    segment.write_bytes(content)
    box.press("down", "ok")
    assert "record 2 is damaged" in box.text
    box.press("ok", "down", "ok")
    assert "Record 1" in box.rows


@pytest.mark.slow
def test_pages_that_are_left_open_close_so_that_the_box_syncs(simulated):
    box = simulated(pipette(points_ml=["0.1", "0.05"]))
    box.stop_at("OK home")
    box.press("down", "ok")
    box.wait_for("Gravibox", 245_000)


def test_an_abandoned_run_shows_no_verdict_but_its_finished_points(simulated):
    box = simulated(pipette())
    box.stop_at("Deliver 50")
    box.press("back")
    box.pick("Abandon the run")
    box.pick("Abandon")
    assert "No verdict" in box.rows and "PASS" not in box.text
    box.press("down")
    assert "Net mass 0.099" in text_of(box)


@pytest.mark.slow
@pytest.mark.parametrize("edition", EDITIONS)
def test_every_record_of_an_earlier_release_opens(simulated, tmp_path, edition):
    raws = list(RELEASED[edition].values())
    box = with_records(
        simulated, tmp_path, [[*map(decode_line, x.splitlines()[:-1])] for x in raws]
    )
    for record in map(parse_record, raws[::-1]):
        box.press("ok")
        assert "PASS" not in box.text or len(record.groups) == 1
        box.press("ok", *["ok"] * (len(record.groups) > 1))
        assert "Share of variance" in text_of(box), record.procedure
        box.press(*["back"] * (1 + (len(record.groups) > 1)), "down")
    assert box.resets == 0
