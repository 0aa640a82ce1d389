"""The core's speed on stock Pico W MicroPython in rp2040py, by the emulator's clock.

python -m tests.benchmarks.core_on_board UF2
"""

import json
import sys
from pathlib import Path

from gravibox.crosscheck import densities
from gravicore import fixed, methods
from tests.rp2040 import WHERE_TO_GET_IT
from tests.rp2040.emulator import Pico
from tests.support.truth import CASES, simulate

# Water °C, air °C, hPa, %.
CONDITIONS = [
    ("15.237", "16.41", "1031.27", "44.16"),
    ("20.113", "20.58", "1013.19", "50.72"),
    ("23.871", "24.33", "987.64", "61.35"),
    ("29.456", "26.87", "842.91", "78.49"),
]
TEN_READINGS = ("contained", "delivered", "pipette")
MOST_TIMES_FLOAT = 5


def call(pico, function, *arguments):
    pico.put("/arguments.json", json.dumps(arguments).encode())
    code = f"print(json.dumps(core_timing.{function}(*json.load(open('/arguments.json')))))"
    return json.loads(pico.run("import json, core_timing\n" + code))


def judged(measured, target):
    return "met" if measured <= target else "MISSED"


def in_doubles(t, air_t, p_hpa, humidity_pct):
    water, air = (
        densities.water("tanaka", t, p_hpa),
        densities.air_cipm2007(air_t, p_hpa, humidity_pct),
    )
    return water / 1000, air / 1000, 1000 * (1 - air / 8000) / (water - air)


def measure_densities(pico):
    rows = call(pico, "densities", CONDITIONS, 20)
    exact = [in_doubles(*map(float, each)) for each in CONDITIONS]
    times_us = [sum(row[0][side] for row in rows) / len(rows) for side in (0, 1)]
    print(f"\n{'Both densities and Z':22}{'ms':>7}   largest relative error: water, air, Z")
    for side, name in enumerate(("integer core", "32-bit floats")):
        errors = [
            max(
                abs(row[side + 1][at] / fixed.ONE / true[at] - 1)
                for row, true in zip(rows, exact, strict=True)
            )
            for at in range(3)
        ]
        print(f"{name:22}{times_us[side] / 1000:7.3f}   " + ", ".join(f"{e:.0e}" for e in errors))
    ratio = times_us[0] / times_us[1]
    print(
        f"ratio {ratio:.2f}; target at most {MOST_TIMES_FLOAT}: {judged(ratio, MOST_TIMES_FLOAT)}"
    )
    return ratio <= MOST_TIMES_FLOAT


def measure_results(pico):
    print(f"\n{'ms':24}{'n':>3}{'result':>8}{'latest':>8}{'check':>7}{'resolve':>9}")
    for name, (procedure, instrument) in CASES.items():
        method = {"repeats": 10} if name in TEN_READINGS else {}
        run = simulate(procedure, 1, instrument, method)
        group, accepted = run.points[0].params, run.points[0].observations
        upto = len([each for each in accepted if each["kind"] != "blank"])
        [result], us = call(pico, "calibration", procedure, run.setup, group, accepted, upto)
        assert result == methods.load(procedure).evaluate(run.setup, group, accepted), name
        ms = [us[key] / 1000 for key in ("evaluate", "latest", "check", "resolve")]
        print(
            f"{name:24}{result['n']:3}{ms[0]:8.1f}{ms[1]:8.1f}{ms[2]:7.1f}{ms[3]:9.1f}", flush=True
        )
    print("Every result is identical to CPython's.")


def main(arguments):
    if len(arguments) != 1 or not Path(arguments[0]).is_file():
        sys.exit(WHERE_TO_GET_IT)
    pico = Pico(arguments[0]).load(core_timing=Path(__file__).with_name("core_timing.py"))
    for name in ("conditions", "setup", "methods.pipette", "limits"):
        elapsed_us, size = call(pico, "loading", "gravicore." + name)
        print(f"import {name:16}{elapsed_us / 1000:6.0f} ms {size / 1024:5.1f} KB more heap")
    met = measure_densities(pico)
    measure_results(pico)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
