"""Finding a file's procedure from its sheet's name or from the listed instruments that it names."""

from gravibox.calculate import layouts
from gravibox.settings import LabSettings
from gravibox.sheets.grid import grids
from gravibox.sheets.options import ReadOptions


def procedure_of(data: bytes, lab: LabSettings, options: ReadOptions) -> str | None:
    """Return the procedure, or None. Headers are no guide: a flask's and a pipette's are alike."""
    listed = {each["id"].casefold(): each["procedure"] for each in lab.instruments}
    found = set()
    for grid in grids(data, options.encoding, options.sheet):
        if grid.sheet in layouts.names():
            return grid.sheet
        cells = {cell.casefold() for _, row in grid.head for cell in row}
        # Skip short numeric ids, since 3 may just number the third repeat.
        found |= {listed[cell] for cell in cells & listed.keys() if not cell.isdigit() or cell[3:]}
    return found.pop() if len(found) == 1 else None
