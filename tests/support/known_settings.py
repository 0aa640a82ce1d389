"""Prints what one firmware knows, as JSON rows of section, key, kind of fact, and fact.

python -I -S known_settings.py FOLDER_WITH_GRAVICORE
"""

import json
import sys

sys.path.insert(0, sys.argv[1])

import gravicore
from gravicore import limits, settings, setup


def of_edition_1():
    from gravicore.balance import FAMILIES

    rows = [
        (section, key, procedure, kind, allowed.replace("..", "|").split("|"))
        for section in ("instrument", "method", *setup.EQUIPMENT)
        for procedure in setup.PROCEDURES
        for key, _, kind, allowed, _, _ in setup.rows(section, procedure)
    ]
    return rows, [table.name for table in limits.tables()], FAMILIES


def of_a_later_edition():
    from gravicore.balance.families import FAMILIES

    tables = {"instrument": settings.INSTRUMENT, "method": settings.METHOD}
    for kind, block in settings.EQUIPMENT.items():
        tables[kind] = dict.fromkeys(setup.PROCEDURES, block)
    rows = [
        (section, row["key"], variant.split()[0], row["kind"], row["allowed"])
        for section, blocks in tables.items()
        for variant, block in blocks.items()
        for row in block
    ]
    return rows, [*limits.VOLUME_TABLES, *limits.METER_TABLES], FAMILIES


def facts(rows, limit_tables, families):
    for section, key, procedure, kind, allowed in rows:
        yield section, key, "procedure", procedure
        if kind == "count":
            allowed = map(str, range(int(allowed[0]), int(allowed[1]) + 1))
        if kind in ("count", "choice", "choices"):
            yield from ((section, key, "value", value) for value in allowed)
        elif kind in ("number", "numbers"):
            yield section, key, "range", " ".join(allowed)
    yield from (("instrument", "procedure", "value", name) for name in setup.PROCEDURES)
    yield from (("instrument", "limit", "value", name) for name in limit_tables)
    yield from (("box.balance", "family", "value", name) for name in families)


if __name__ == "__main__":
    found = of_a_later_edition() if hasattr(gravicore, "EDITION") else of_edition_1()
    print(json.dumps(list(facts(*found))))
