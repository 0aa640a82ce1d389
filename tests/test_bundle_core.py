"""The core as the installer rewrites it must give what its source gives, digit for digit."""

import json

from gravibox.box.install import bundle
from gravibox.box.install.inlining import inlined
from gravicore import methods
from gravicore.setup import resolve
from tests.host.crosscheck.test_agreement import draw
from tests.support.micropython import run_micropython
from tests.support.truth import CASES, simulate

ON_THE_BOARD = """
import json, sys
sys.path.insert(0, sys.argv[1])
from gravicore import density, methods, setup
assert density.__file__.endswith(".mpy") and not hasattr(density, "mul")
for procedure, given, accepted in map(json.loads, sys.stdin):
    entries = [given[key] for key in ("instrument", "method", "equipment")]
    resolved = setup.resolve(procedure, "", *entries)
    module = methods.load(procedure)
    groups = list(module.groups(resolved))
    print(json.dumps([resolved, groups, module.evaluate(resolved, groups[0], accepted)]))
"""


def test_the_compiled_core_gives_the_sources_results(tmp_path):
    for name, path in bundle.sources().items():
        if name.startswith("gravicore/"):
            compiled = (tmp_path / name).with_suffix(".mpy")
            compiled.parent.mkdir(parents=True, exist_ok=True)
            compiled.write_bytes(bundle.compile_module(name, bundle.for_board(name, path)))
    jobs, expected = [], []
    for name, (procedure, instrument) in CASES.items():
        for settings in [{"instrument": instrument}, *(draw(name, seed)[1] for seed in range(8))]:
            run = simulate(procedure, **settings)
            given, accepted = run.setup, run.points[0].observations
            setup = resolve(procedure, "", given["instrument"], given["method"], given["equipment"])
            groups = list(methods.load(procedure).groups(setup))
            jobs.append([procedure, given, accepted])
            expected.append(
                [setup, groups, methods.load(procedure).evaluate(setup, groups[0], accepted)]
            )
    found = run_micropython("-c", ON_THE_BOARD, tmp_path, stdin="\n".join(map(json.dumps, jobs)))
    assert list(map(json.loads, found.splitlines())) == expected


def test_operations_and_constants_are_written_out():
    source = (
        "from gravicore.fixed import ONE, div, mul, parse\n_HALF = parse('0.5')\n"
        "y = mul(a + ONE, div(b, c)) // 4 - _HALF"
    )
    assert inlined(source) == f"y = ((a + {2**56}) * ((b << 56) // c) >> 56 >> 2) - {2**55}"
