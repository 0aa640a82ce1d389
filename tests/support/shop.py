"""The simulated meter shop, with a plan whose flows take seconds."""

from gravibox.simulator.bench import scenarios

GAL_L = 3.785411784


def flow(name, gpm, gal, lower_pct, upper_pct, banded=True):
    rate_l_h = 60 * GAL_L * gpm
    row = {"flow": name, "flow_l_h": f"{rate_l_h:.6f}", "volume_l": f"{GAL_L * gal:.9f}"}
    if banded:
        row |= {"least_l_h": f"{0.9 * rate_l_h:.6f}", "most_l_h": f"{1.1 * rate_l_h:.6f}"}
    return row | {"lower_pct": lower_pct, "upper_pct": upper_pct}


def brisk_shop(meters=1, seconds=3):
    """For the emulator: one flow, and registers and numbers that take few presses."""
    scenario = quick_shop(meters, seconds=seconds, flows=["low"], register_digits=2)
    truth = scenario["jobs"][0]["truth"]
    truth["others"] = [(str(n), errors) for n, (_, errors) in enumerate(truth["others"], 1)]
    truth["register_l"] = 1
    scenario["balance"]["settle_s"] = 0.1
    return scenario


def quick_shop(meters=1, valve=True, seconds=10, flows=("high", "low"), **instrument):
    """Ten gallons at each flow. The fourth meter reads 7 % low at the low flow."""
    scenario = scenarios.scenario("meter/shop") | {"pace_ms": 40, "longest_s": 900}
    scenario["balance"]["settle_s"] = 0.3
    scenario["settings"] = {} if valve else {"valve": None}
    job, gpm = scenario["jobs"][0], 600 / seconds
    rows = [flow("high", 2 * gpm, 10, "-1.5", "1.5", False), flow("low", gpm, 10, "-5", "1")]
    rows = [each for each in rows if each["flow"] in flows]
    job["instrument"] |= {"plan": "quick", "flow_unit": "gpm", "flows": rows} | instrument
    others = job["truth"]["others"]
    others += [(str(80000000 + n), others[0][1]) for n in range(6)]
    job["truth"] |= {"others": others[: meters - 1], "closing_s": 0.3, "rates": {}}
    return scenario
