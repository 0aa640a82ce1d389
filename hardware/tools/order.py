"""Writes the files for ordering assembled boards: `python -m hardware.tools.order FOLDER`."""

import csv
import shutil
import sys
from collections import defaultdict
from pathlib import Path

from hardware.tools.layout import Part, read_parts

_COLUMNS = ("Manufacturer", "MPN", "LCSC", "Checked", "Description")


def assembled(parts: dict[str, Part]) -> list[tuple[str, Part]]:
    in_order = sorted(parts, key=lambda name: (name.rstrip("0123456789"), len(name), name))
    return [(name, parts[name]) for name in in_order if parts[name].assembled]


def parts_list(parts: dict[str, Part]) -> list[list[str]]:
    by_number = defaultdict(list)
    for name, part in assembled(parts):
        by_number[part.fields["MPN"]].append(name)
    rows = [["Designator", "Quantity", "Comment", "Footprint", *_COLUMNS]]
    for number, names in by_number.items():
        part = parts[names[0]]
        row = [",".join(names), str(len(names)), number, part.footprint]
        rows.append(row + [part.fields[column] for column in _COLUMNS])
    return rows


def placement(parts: dict[str, Part], turned: bool) -> list[list[str]]:
    """List each part's position. `turned` adds its Turn field: JLCPCB's angle less KiCad's."""
    rows = [["Designator", "Mid X", "Mid Y", "Layer", "Rotation"]]
    for name, part in assembled(parts):
        angle_deg = part.angle_deg + (float(part.fields["Turn"]) if turned else 0)
        rows.append(
            [name, *(f"{mm:.3f}mm" for mm in part.centre_mm), "Top", f"{angle_deg % 360:g}"]
        )
    return rows


def main(folder: Path) -> None:
    parts = read_parts()
    for name, rows in (
        ("parts.csv", parts_list(parts)),
        ("placement.csv", placement(parts, turned=False)),
        ("placement-jlcpcb.csv", placement(parts, turned=True)),
    ):
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    shutil.make_archive(str(folder / "gerbers"), "zip", folder / "gerbers")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
