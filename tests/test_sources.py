"""Rules that the box's source must keep, which no run on a desktop would show."""

import ast

import pytest

from gravibox.box.install.constants import folded
from tests.support.bundled import installed_bundle
from tests.support.micropython import REPO

ON_THE_BOX = sorted([*REPO.glob("shared/**/*.py"), *REPO.glob("firmware/**/*.py")])
FLOAT_NAMES = {"float", "complex", "math", "cmath", "random", "pow", "round"}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name.split(".")[0] for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]


def floats_in(source):
    tree = ast.parse(source)
    found = FLOAT_NAMES.intersection(imported(tree))
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, float | complex):
            found.add(repr(node.value))
        elif isinstance(node, ast.Div):
            found.add("/")
        elif isinstance(node, ast.Name) and node.id in FLOAT_NAMES:
            found.add(node.id)
    return found


@pytest.mark.parametrize(
    "source", ["x = 1e3", "x = a / b", "x /= 2", "float(text)", "from math import exp"]
)
def test_a_float_is_found(source):
    assert floats_in(source)


def test_the_core_and_the_firmware_have_no_float():
    found = {path.name: floats_in(path.read_text(encoding="utf-8")) for path in ON_THE_BOX}
    assert len(found) > 50 and not any(found.values()), found


def test_every_module_compiles_for_the_board():
    assert installed_bundle().startswith(b"GBX1")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("_A, _B = -1, (b'x', 2)", "_A = const(-1)\n_B = const((b'x', 2))"),
        ("TYPE_CHECKING = False\nif TYPE_CHECKING:\n    import typing\nPUBLIC = 1", "PUBLIC = 1"),
        ("_A = [1]", "_A = [1]"),
        ("_A = 1\n_A += 1", "_A = 1\n_A += 1"),
        ("f = lambda: _A\n_A = 1", "f = lambda: _A\n_A = 1"),
    ],
)
def test_only_private_constants_that_never_change_are_folded(source, expected):
    assert folded(source) == expected + "\n"
