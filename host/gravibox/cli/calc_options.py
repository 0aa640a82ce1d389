"""The options of `z`, `calc` and `import`, and the request that they add up to."""

from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import Any, TypedDict, get_args

import click

from gravibox.calculate import layouts
from gravibox.calculate.request import Request, fill_values
from gravibox.cli.options import data_option, json_option, pairs
from gravibox.settings import LabSettings, load_lab
from gravibox.sheets.dates import Order
from gravibox.sheets.options import ALL_MASSES, MARKS, Across, ReadOptions
from gravibox.sheets.titles import AIR_COLUMNS

Decorator = Callable[[Callable[..., int]], Callable[..., int]]

# Options that are a field of ReadOptions as they are, that fill a column, and that give a setting.
_READING = (
    *("group", "split", "across", "sheet", "cell_range", "encoding", "date_order"),
    *("ignore", "skip_rows", "keep_rows", "start_rows", "cumulative", "accept_far"),
)
_FILLS = ("water_temp_c", "air_temp_c", "pressure_hpa", "humidity_pct")
_SETTINGS = (
    *("air_density_kg_m3", "altitude_m", "water_model", "air_model", "gamma_per_k"),
    *("reference_temp_c", "nominal_ml", "limit"),
)


class Options(TypedDict, total=False):
    """As click passes them. Those named in `_FILLS`, `_SETTINGS` and `_READING` come too."""

    settings: tuple[str, ...]
    columns: tuple[str, ...]
    fill: tuple[str, ...]
    equipment: tuple[str, ...]
    units: tuple[str, ...]
    mapping: str
    save_mapping: str
    decimal: str
    instrument: str
    method: str
    data: Path


def _all(*decorators: Decorator) -> Decorator:
    return lambda command: reduce(lambda inner, outer: outer(inner), decorators[::-1], command)


def _choice(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


conditions = _all(
    click.option("--water-temp", "water_temp_c", metavar="°C", help="Water temperature."),
    click.option("--air-temp", "air_temp_c", metavar="°C", help="Air temperature."),
    click.option("--pressure", "pressure_hpa", metavar="HPA", help="Air pressure."),
    click.option("--humidity", "humidity_pct", metavar="%", help="Relative humidity."),
    click.option(
        "--air-density",
        "air_density_kg_m3",
        metavar="KG/M³",
        help="Instead of the three conditions of the air.  [default without them: 1.2]",
    ),
    click.option("--altitude", "altitude_m", metavar="M", help="Air density by altitude."),
    click.option(
        "--water-model",
        type=_choice("tanaka", "jones-harris", "msl", "iapws"),
        help="[default: tanaka; iapws above 40 °C]",
    ),
    click.option("--air-model", type=_choice("cipm2007", "oiml"), help="[default: cipm2007]"),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Any setting that `gravibox check --keys` lists; a sensor's as balance.u_g.",
    ),
)
expansion = _all(
    click.option(
        "--gamma", "gamma_per_k", metavar="1/K", help="Cubic expansion.  [glassware: 9.9e-6]"
    ),
    click.option("--reference-temp", "reference_temp_c", metavar="°C", help="[default: 20]"),
)
laboratory = _all(
    click.option(
        "--nominal",
        "nominal_ml",
        metavar="VOLUME",
        help="Such as 200uL or 2L; a bare number is mL.",
    ),
    click.option("--limit", metavar="NAME", help="A table that `gravibox limits` lists."),
    click.option("--instrument", metavar="ID", help="Its settings come from lab.toml, if listed."),
    click.option("--method", metavar="NAME", help="A method in lab.toml."),
    click.option(
        "--equipment", multiple=True, metavar="ID", help="A balance or sensor in lab.toml."
    ),
)
dialect = _all(
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option("--encoding", metavar="NAME", help="A Windows code page, such as cp1251."),
    click.option(
        "--decimal", type=_choice("point", "comma"), help="The decimal mark, if in doubt."
    ),
)
table = _all(
    click.argument("file", type=click.Path(path_type=Path, readable=False)),
    click.option(
        "--column", "columns", multiple=True, metavar="NAME=HEADER", help="Map another header."
    ),
    click.option("--group", metavar="HEADER", help="The column that tells vessels apart."),
    click.option(
        "--fill", multiple=True, metavar="NAME=VALUE", help="A value where the file has none."
    ),
    dialect,
    click.option(
        "--skip-row", "skip_rows", type=int, multiple=True, metavar="N", help="Leave a row out."
    ),
    click.option(
        "--keep-row",
        "keep_rows",
        type=int,
        multiple=True,
        metavar="N",
        help="Take row N as a reading.",
    ),
    click.option(
        "--start-row",
        "start_rows",
        type=int,
        multiple=True,
        metavar="N",
        help="Running total N is the weight before the first delivery.",
    ),
    click.option("--range", "cell_range", metavar="B3:D12", help="The cells of one table."),
    click.option(
        "--unit",
        "units",
        multiple=True,
        metavar="[HEADER=]UNIT",
        help="A column's true unit, or that of all masses.",
    ),
    click.option("--split", metavar="HEADER", help="The column that tells calibrations apart."),
    click.option("--ignore", multiple=True, metavar="HEADER", help="Leave a column out."),
    click.option(
        "--across", type=_choice(*get_args(Across)), help="What each numbered column of masses is."
    ),
    click.option(
        "--cumulative/--not-cumulative", default=None, help="The balance was tared only once."
    ),
    click.option("--accept-far", is_flag=True, help="Accept masses far from their volume."),
    click.option("--date-order", type=_choice(*get_args(Order)), help="How to read 03/04/2026."),
    click.option("--mapping", metavar="NAME", help="Use the reading options saved as NAME."),
    click.option("--save-mapping", metavar="NAME", help="Save these reading options."),
    data_option,
    json_option,
)


def to_request(options: Options, lab: LabSettings | None = None) -> Request:
    from gravibox.calculate import mappings

    def given(texts: Iterable[str], flag: str, names: Iterable[str] = ()) -> dict[str, str]:
        flags = [f"{name}={options.get(name)}" for name in names if options.get(name) is not None]
        return pairs([*texts, *flags], flag)

    units = [x if "=" in x else f"{ALL_MASSES}={x}" for x in options.get("units", ())]
    plain: dict[str, Any] = {name: options.get(name) for name in _READING if name in options}
    read = ReadOptions(
        columns=given(options.get("columns", ()), "--column"),
        decimal=MARKS.get(options.get("decimal", "")),
        units=given(units, "--unit"),
        fill=fill_values(given(options.get("fill", ()), "--fill", _FILLS)),
        **plain,
    )
    if options.get("mapping"):
        read = mappings.apply(options["data"], options["mapping"], read)
    if options.get("save_mapping"):
        mappings.save(options["data"], options["save_mapping"], read)
    return Request(
        settings=given(options.get("settings", ()), "--set", _SETTINGS),
        read=read,
        lab=lab or (load_lab(options["data"]) if "instrument" in options else LabSettings()),
        instrument=options.get("instrument"),
        method=options.get("method"),
        equipment=options.get("equipment", ()),
    )


def describe(procedure: str) -> str:
    """A command's help: what its file holds."""
    module = layouts.load(procedure)
    return (
        f"{module.__doc__}\n\nFILE has the columns: {'; '.join(module.LAYOUT.unmet({}))}. "
        f"It may have {', '.join(module.LAYOUT.optional + AIR_COLUMNS)}."
    )
