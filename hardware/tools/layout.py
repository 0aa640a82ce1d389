"""Reads the parts and nets of the routed board, without KiCad."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

BOARD = Path(__file__).parents[1] / "board" / "gravibox.kicad_pcb"

Node: TypeAlias = "list[str | Node]"
Point = tuple[float, float]

_TOKEN = re.compile(r'"((?:[^"\\]|\\.)*)"|([()])|([^\s()]+)')


@dataclass(frozen=True)
class Part:
    """Millimetres are from the board's front left corner, seen from above; y points to the back."""

    footprint: str
    fields: dict[str, str]
    nets: dict[str, str]  # by pad number
    pads_mm: dict[str, Point]
    centre_mm: Point
    angle_deg: float
    assembled: bool


def parse(text: str) -> Node:
    stack: list[Node] = [[]]
    for quoted, bracket, bare in _TOKEN.findall(text):
        if bracket == "(":
            stack.append([])
        elif bracket == ")":
            closed = stack.pop()
            stack[-1].append(closed)
        else:
            stack[-1].append(bare or quoted)
    return stack[0]


def children(node: Node, name: str) -> list[Node]:
    return [each for each in node if isinstance(each, list) and each[0] == name]


def words(node: Node, name: str) -> list[str]:
    """Return the words in the node's child with this name; empty if there is none."""
    return [word for each in children(node, name) for word in each[1:] if isinstance(word, str)]


def read_board(path: Path = BOARD) -> Node:
    return children(parse(path.read_text(encoding="utf-8")), "kicad_pcb")[0]


def read_parts(path: Path = BOARD) -> dict[str, Part]:
    board = read_board(path)
    left, front = map(float, words(children(board, "setup")[0], "aux_axis_origin"))
    parts = (_part(footprint, left, front) for footprint in children(board, "footprint"))
    return {part.fields["Reference"]: part for part in parts}


def _part(footprint: Node, left: float, front: float) -> Part:
    x, y, angle_deg = map(float, [*words(footprint, "at"), "0"][:3])
    origin = x - left, front - y
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    nets, places = {}, []
    for pad in children(footprint, "pad"):
        dx, dy = map(float, words(pad, "at")[:2])
        places.append(
            (str(pad[1]), (origin[0] + dx * cos + dy * sin, origin[1] + dx * sin - dy * cos))
        )
        if net := words(pad, "net"):
            nets[str(pad[1])] = net[-1].removeprefix("/")
    flags = words(footprint, "attr")
    centre = origin
    if "through_hole" in flags and places:  # such a footprint's origin is pin 1
        xs, ys = zip(*(place for _, place in places), strict=True)
        centre = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    return Part(
        footprint=str(footprint[1]).partition(":")[2],
        fields={str(each[1]): str(each[2]) for each in children(footprint, "property")},
        nets=nets,
        pads_mm=dict(places),
        centre_mm=centre,
        angle_deg=angle_deg,
        assembled="exclude_from_bom" not in flags,
    )
