"""Which procedure a file is for, where the file or the laboratory's list says so."""

from gravibox.calculate import layouts
from gravibox.settings import LabSettings
from gravibox.sheets.grid import grids
from gravibox.sheets.options import ReadOptions


def procedure_of(data: bytes, lab: LabSettings, options: ReadOptions) -> str | None:
    """Never from the headers: a flask's and a pipette's are alike, and their results are not."""
    listed = {each["id"].casefold(): each["procedure"] for each in lab.instruments}
    found = set()
    for grid in grids(data, options.encoding, options.sheet):
        if grid.sheet in layouts.names():
            return grid.sheet
        cells = {cell.casefold() for _, row in grid.head for cell in row}
        # An id such as 3 is also what a third repeat is called.
        found |= {listed[cell] for cell in cells & listed.keys() if not cell.isdigit() or cell[3:]}
    return found.pop() if len(found) == 1 else None
