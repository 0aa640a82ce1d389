"""Known readings in random layouts, units and decorations: the same figures, or a refusal."""

import csv
import random
import statistics
from decimal import Decimal
from itertools import accumulate

import openpyxl

from gravibox import api
from tests.support.sheets import figures

FILES = 200
MASS = ["Mass", "Weight", "Net", "Net weight", "Masse", "Gewicht", "Mass of water", "m", "Reading"]
TEMP = ["Temp (°C)", "Water temperature [°C]", "Wassertemperatur in °C", "water_temp_c", "T/°C"]
COUNT = ["Rep", "No.", "Trial", "#", "Nr.", "Messung", ""]
UNIT_FORMS = ["{} ({})", "{} [{}]", "{}_{}", "{} in {}", "{} / {}"]
# What tells the series apart: its column's headers, and how a header or title names one.
KINDS = {
    "point_ul": (
        ["Test volume (µL)", "Volume [uL]", "Prüfvolumen (µl)", "Dial"],
        ["{} µL", "{}ul"],
    ),
    "channel": (["Channel", "Ch", "Kanal", "Pos."], ["Channel {}", "Ch{}", "Kanal {}"]),
    "instrument": (["Pipette", "Serial no.", "Gerät", "Thing"], ["Pipette {}", "P-{}"]),
}
SUMMARIES = [["Mean", "SD", "CV %"], ["Mittelwert", "s"], ["Average:"], [""], ["", ""], ["Ø"]]
FOOTERS = [["Signed:", "______"], ["Notes: new tips, lot 4711"], ["Geprüft", "31.01.2026"]]
TITLES = [["Gravimetric check"], ["Balance:", "No. 3"], ["# exported 2026-01-31"], []]
BLOCK = [
    *(["Customer", "Lab X"], ["Model", "V 1000"], ["Operator", "Operator 1", "Date", "2026-01-31"]),
    *(["Temperature", 21, "°C"], ["Water temperature:", "21 °C"], ["Resolution", 1, "mg"]),
    *(
        ["Balance", "B 5", "Serial No", 77],
        ["Tolerance", 1, "%", "Precision", 1, "%"],
        ["Tips", "blue"],
    ),
]


class Sheet:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.kind = chance.choice(list(KINDS))
        self.nominal_ul, count = chance.choice([20, 200, 1000, 5000]), chance.randint(4, 10)
        labels = (
            [self.nominal_ul // x for x in (1, 2, 10)] if self.kind == "point_ul" else [1, 2, 3]
        )
        self.series = {}
        for label in labels[: chance.randint(1, 3)]:
            size_g = (label if self.kind == "point_ul" else self.nominal_ul) / 1000
            centre, places = size_g * chance.gauss(0.997, 0.004), 6 if self.nominal_ul < 1000 else 5
            masses = (centre * chance.gauss(1, 0.002) for _ in range(count))
            self.series[label] = [Decimal(f"{each:.{places}f}") for each in masses]
        self.unit = chance.choice(["g", "mg"])
        self.fault = chance.choice([None] * 8 + ["unit", "totals"])
        self.is_noisy = chance.random() < 0.3

    def truth(self):
        rows = [{self.kind: label, "net_g": x} for label, own in self.series.items() for x in own]
        return self.figures(rows, water_temp_c=21, group=self.kind * (self.kind == "instrument"))

    def figures(self, source, **options):
        nominal_ml = self.nominal_ul / 1000
        return figures(api.calibrate("pipette", source, nominal_ml=nominal_ml, **options).host)

    def cells(self, label):
        masses = self.series[label]
        if self.fault == "totals":
            masses = [sum(masses[: n + 1]) for n in range(len(masses))]
        masses = [x.scaleb(3 * ((self.unit == "mg") != (self.fault == "unit"))) for x in masses]
        noise = [Decimal(0), Decimal("1e-11"), Decimal("-2e-13")] if self.is_noisy else [0]
        return [each + self.chance.choice(noise) for each in masses]

    def header(self, name):
        return self.chance.choice(UNIT_FORMS).format(name, self.unit)

    def summaries(self, columns, lead):
        """With no label, a blank row above and the lack of a number mark them."""
        labels = self.chance.choice([*SUMMARIES, [], []])
        kinds = [statistics.mean, statistics.stdev, lambda x: 100 * statistics.stdev(x) / x[0]]
        rows = [[]] if labels and self.chance.random() < 0.5 else []
        for label, kind in zip(labels, kinds, strict=False):
            rows.append([*lead, label, *(round(kind(each), 6) for each in columns)])
        return rows

    def rows(self):
        pick, labels = self.chance.choice, list(self.series)
        (column, mark), mass, count = map(pick, KINDS[self.kind]), pick(MASS), pick(COUNT)
        own, temp = {label: self.cells(label) for label in labels}, pick(TEMP)
        numbers = range(1, len(own[labels[0]]) + 1)
        shape = pick(["long", "wide", "transposed", "downwards", "stacked"])
        if shape == "downwards":
            lines = zip(numbers, *own.values(), strict=True)
            body = [[self.header(f"{mass} {n}"), *row] for n, *row in lines]
            return [[column, *labels], [temp, *[21] * len(labels)], *body]
        if shape == "wide":
            heads = [self.header(f"{pick([mass, ''])} {mark.format(x)}".strip()) for x in labels]
            body = [[n, *row, 21] for n, *row in zip(numbers, *own.values(), strict=True)]
            return [[count, *heads, temp], *body, *self.summaries(own.values(), [])]
        if shape == "transposed":
            heads = [self.header(f"{mass} {n}") for n in numbers]
            return [[column, temp, *heads], *([label, 21, *own[label]] for label in labels)]
        head, rows, once = [count, self.header(mass), temp], [], pick([True, False])
        extra = pick([None, None, "Unit", self.header(pick(["Running total", "Cumulative mass"]))])
        head += [extra] if extra else []
        for label in labels:
            body = [[n, mass, 21] for n, mass in zip(numbers, own[label], strict=True)]
            for row, total in zip(body, accumulate(own[label]), strict=True) if extra else ():
                row.append(self.unit if extra == "Unit" else total)
            if shape == "stacked":
                rows += [[mark.format(label)], head, *body, *self.summaries([own[label]], []), []]
            else:
                rows += [[label if row[0] == 1 or not once else "", *row] for row in body]
                rows += self.summaries([own[label]], [""])
        return rows if shape == "stacked" else [[column, *head], *rows]

    def write(self, path):
        pick, sample = self.chance.choice, self.chance.sample
        case = pick([str, str, str.upper, str.lower])
        block = sample(BLOCK, pick([0, 0, 1, 3, 5]))
        rows = sample(TITLES, pick([0, 1, 2])) + block + [[]] * pick([0, 1, 1]) + self.rows()
        rows += [[], *sample(FOOTERS, pick([0, 1, 2]))]
        rows = [[case(x.replace("µ", "u")) if type(x) is str else x for x in row] for row in rows]
        if (separator := pick([",", ";", "\t", "xlsx"])) == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([None if cell == "" else cell for cell in row])
            return book.save(path)
        mark = "," if separator == ";" else "."
        texts = [
            [f"{x:f}".replace(".", mark) if type(x) is Decimal else x for x in y] for y in rows
        ]
        with path.open("w", encoding=pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"])) as file:
            return csv.writer(file, delimiter=separator).writerows(texts)


def outcome(seed, path):
    sheet = Sheet(seed)
    sheet.write(path)
    try:
        found = sheet.figures(path)
    except api.BadInput as refusal:
        return f"{'faulty' if sheet.fault else 'refused'}: {refusal}"
    return "read" if found == sheet.truth() else "WRONG"


def test_the_same_figures_or_a_refusal(tmp_path):
    outcomes = {seed: outcome(seed, tmp_path / "readings.csv") for seed in range(FILES)}
    assert [seed for seed, each in outcomes.items() if each == "WRONG"] == []
    assert list(outcomes.values()).count("read") > FILES / 2  # to refuse all would also be safe


def test_the_comparison_can_fail(tmp_path, monkeypatch):
    monkeypatch.setattr("gravibox.calculate.pooling.check", lambda *_: None)
    assert any(outcome(seed, tmp_path / "readings.csv") == "WRONG" for seed in range(FILES))
