"""One known curve among whatever else a laboratory's file holds: panels, notes, tables and runs.

``python -m tests.measurements.layouts 3000`` tries that many. A second number fits every so-manyth
file too, and a third is the first seed.
"""

import io
import random
import re
import shlex
import sys
import warnings
from collections import Counter
from dataclasses import dataclass

import numpy as np
import openpyxl

import branchsim as bs
from branchsim._naming import as_flags
from tests.measurements.laboratory import ALPHA, loop

# The names of the two columns, the unit's flag, the pressure at x, and the amount at s_n.
TESTS = [
    ("Pressure (MPa)", "Cumulative intrusion (mL/g)", "MPa", lambda x: 0.74 * x, lambda s: 0.2 * s),
    ("P (psia)", "Volume (mL/g)", "psi", lambda x: 108 * x, lambda s: 0.31 * s),
    ("Suction (kPa)", "Water content", "kPa", lambda x: 2.4 * x, lambda s: 0.38 - 0.33 * s),
    ("pF", "theta (%)", "pF", lambda x: np.log10(80 * x), lambda s: 55 - 30 * s),
    ("p/p0", "Uptake (mmol/g)", "p/p0", lambda x: np.exp(-x / 4), lambda s: 11 - 9 * s),
    ("RH (%)", "Mass change (%)", "%RH", lambda x: 100 * np.exp(-x / 5), lambda s: 9 - 8 * s),
]
DRIVES = {"pF": lambda p: 10**p, "p/p0": lambda x: -np.log(x), "%RH": lambda x: -np.log(x / 100)}
REMARKS = [
    "Door opened", "too few adsorption points", "drying oven in use", "check sample 2", "ok",
    "pressure dipped", "waited 5 min", "repeat", "wetting front seen", "gauge changed, resumed",
]  # fmt: skip
FACTS = [
    ["Operator:", "lab 2"], ["Mass (g)", 1.25], ["Porosity:", "21.5 %"], ["Report 7"],
    ["Depth (m)", 812.5, 840.1], ["Mean width", "48.2 nm"], ["Doses", 31, "Leak", 0.004],
    ["Date:", "2021-03-04"], ["Area", 212.4],
]  # fmt: skip
OTHER_TABLES = [
    ("Width (nm)", "Area per decade (m2/g)"), ("Time (min)", "Temperature (°C)"),
    ("Pore diameter (nm)", "dV/dlogD (mL/g)"), ("Radius (nm)", "Cumulative volume (mL/g)"),
    ("Time (s)", "Volume (mL)"), ("Width", "Area"), ("Aika", "Paino", "Virta"),
    ("Step", "Time (min)", "Mass (mg)", "Drift"),
]  # fmt: skip
JUNK = ["#DIV/0!", "n/a", "", "<0.1", "err", "1e999", "12:30"]
SOUND = ("right", "refused", "withheld")
FOREIGN = ["another sample", "another method", "another method, first"]


@dataclass
class Case:
    content: bytes
    p: np.ndarray
    """The numbers in the curve's own two columns."""
    s: np.ndarray
    final: dict
    """The flags that say just where they are."""
    features: list

    def read(self, **flags):
        with as_flags():
            return bs.read_measurements(io.BytesIO(self.content), **flags)

    def is_right(self, data):
        if len(data) != len(self.s) or not np.allclose(data.saturation, self.s):
            return False
        drive = DRIVES.get(self.final["pressure_unit"], np.asarray)
        ratio = data.pressure / drive(self.p)
        return np.allclose(ratio, ratio[0])


class Sheet:
    """Rows of cells, built from the top."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.features = []
        *self.names, self.unit, self.pressure, self.amount = rng.choice(TESTS)
        self.form = rng.choice([",", ",", ";", "\t", "\t", "spaces"] * 2 + ["workbook"])
        x, s_n, self.rising = loop(rng.random() < 0.5)
        if self.has("one branch", 0.25):
            x, s_n, self.rising = x[:15], s_n[:15], self.rising[:15]
        self.x, self.s_n = x, s_n + np.array([rng.gauss(0, 0.002) for _ in x])
        self.p, self.s = _rounded(self.pressure(self.x)), _rounded(self.amount(self.s_n))

    def has(self, feature, chance):
        if found := self.random.random() < chance:
            self.features.append(feature)
        return found

    def foreign_points(self):
        """Points that are not of this history, and whether they stand before it."""
        rng = self.random
        if not self.has("foreign", 0.25):
            return [], False
        self.features.append(kind := rng.choice(FOREIGN))
        if kind == "another sample":
            x, s_n = self.x * rng.choice([0.45, 2.2]), self.s_n * rng.choice([1, 0.8])
        else:
            x = np.geomspace(12, 20, rng.randint(3, 6))[:: rng.choice([1, -1])]
            s_n = 1.15 + 0.3 * np.log(x / 12)
        points = zip(_rounded(self.pressure(x)), _rounded(self.amount(s_n)), strict=True)
        return list(points), kind.endswith("first")

    def curve(self):
        """Its rows, which of them hold its points, and the places of its two columns."""
        rng = self.random
        foreign, first = self.foreign_points()
        own = list(zip(self.p, self.s, strict=True))
        points = foreign + own if first else own + foreign
        count, start = len(points), len(foreign) * first
        columns = [[name, *values] for name, *values in zip(self.names, *points, strict=True)]
        extras = []
        if self.has("counter", 0.3):
            extras.append(
                [rng.choice(["No", "Index", "Point", "Intrusion step"]), *range(1, count + 1)]
            )
        if self.has("junk", 0.3):
            cells = [rng.choice(JUNK) if rng.random() < 0.15 else 3.5 * i for i in range(count)]
            extras.append(
                ["Elapsed (min)", *(c or "n/a" if self.form == "spaces" else c for c in cells)]
            )
        ours = rng.sample(columns + extras, len(columns + extras))
        if self.form != "spaces" and self.has("notes", 0.3):
            cells = [
                rng.choice(REMARKS) * (rng.random() < 0.1 + 0.6 * (not i)) for i in range(count)
            ]
            ours += [[""] * (count + 1)] * rng.randrange(2)
            ours.append([rng.choice(["Notes", "Comment", "Log", ""]), *cells])
        header, *body = map(list, zip(*ours, strict=True))
        rows, lines = [header], []
        headings = not foreign and self.has("headings", 0.15)
        pages, remarks = self.has("pages", 0.15), self.has("remarks", 0.2)
        rows += [[]] * self.has("gap under the header", 0.1)
        for i, row in enumerate(body):
            if pages and i and i % 12 == 0:
                rows += [[], ["Page:", i // 12 + 1], *rng.sample(FACTS, rng.randrange(3)), header]
            if headings and (not i or self.rising[i] != self.rising[i - 1]):
                rows.append(["DES" if self.rising[i] else "ADS"])
            if remarks and i and rng.random() < 0.06:
                rows.append(rng.choice([[], [rng.choice(["", "# "]) + rng.choice(REMARKS)]]))
            lines += [len(rows)] * (start <= i < start + len(own))
            rows.append(row)
        if self.has("total", 0.1):
            rows.append([rng.choice(["Total", "Mean"]), *[4.5] * (len(columns + extras) - 1)])
        return rows, lines, [ours.index(column) + 1 for column in columns]

    def other_table(self):
        rng = self.random
        names, count = rng.choice(OTHER_TABLES), rng.choice([2, 4, 9, 15, 29, 70])
        rows = [
            [round(2 * 1.1**i, 2)] + [round(0.37 * k * i**0.5, 3) for k in range(1, len(names))]
            for i in range(1, count + 1)
        ]
        return [["Further results"]] * rng.randrange(2) + [list(names), *rows]

    def facts(self, most):
        return [list(self.random.choice([*FACTS, []])) for _ in range(self.random.randrange(most))]

    def case(self):
        rng = self.random
        rows, lines, columns = self.curve()
        above = [["Gas: nitrogen"]] * (self.unit == "p/p0") + self.facts(5)
        if self.form != "spaces" and self.has("side panel", 0.4):
            panel = self.other_table() if self.has("side table", 0.6) else self.facts(50)
            drop = rng.choice([0, 0, 1, 3])
            if rng.random() < 0.5:
                panel = [[]] * drop + panel
            else:
                rows, lines = [[]] * drop + rows, [line + drop for line in lines]
            gutter = rng.choice([[""], ["|"], ["", ""]])
            if self.has("on the left", 0.5):
                shift = max(map(len, panel), default=0) + len(gutter)
                rows, columns = _beside(panel, gutter, rows), [column + shift for column in columns]
            else:
                rows = _beside(rows, gutter, panel)
        if self.has("table above", 0.2):
            above += self.other_table() + [[]] * rng.randrange(2)
        rows = above + rows
        if self.has("table below", 0.3):
            rows += [[]] * rng.randrange(2) + self.other_table()
        if self.has("facts below", 0.2):
            rows += [[]] * rng.randrange(2) + self.facts(5)
        final = {
            "lines": f"{len(above) + lines[0] + 1}-{len(above) + lines[-1] + 1}",
            "pressure_column": columns[0], "saturation_column": columns[1],
            "pressure_unit": self.unit,
        }  # fmt: skip
        if "pages" in self.features:  # their facts have numbers too
            final["lines"] = ",".join(str(len(above) + line + 1) for line in lines)
        if self.form == "workbook":
            final["sheet"] = "Curve"
        content = self.workbook(rows) if self.form == "workbook" else self.text(rows)
        return Case(content, self.p, self.s, final, [self.form, *self.features])

    def text(self, rows):
        def cell(value):
            if not isinstance(value, str):
                return str(value).replace(".", "," if self.form == ";" else ".")
            return f'"{value}"' if self.form in value and not value.startswith("#") else value

        if self.form == "spaces":
            lines = ("".join(f"{cell(value):<30}" for value in row).rstrip() for row in rows)
        else:
            width = max(map(len, rows)) * self.has("padded", 0.5)
            lines = (self.form.join(map(cell, row + [""] * (width - len(row)))) for row in rows)
        return "\n".join(lines).encode()

    def workbook(self, rows):
        book = openpyxl.Workbook()
        book.remove(book.active)
        hidden = [self.names, *zip(self.p, self.s[::-1], strict=True)]
        sheets = {"Curve": rows, "More": self.other_table(), "About": self.facts(6), "Old": hidden}
        for name in self.random.sample(list(sheets), len(sheets)):
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "Old" else "visible"
            for row in sheets[name]:
                sheet.append([None if value == "" else value for value in row])
        book.active = book["Curve"]
        book.save(file := io.BytesIO())
        return file.getvalue()


def _rounded(values):
    return np.array([float(f"{value:.5g}") for value in values])


def _beside(left, gutter, right):
    width, height = max(map(len, left), default=0), max(len(left), len(right))
    left, right = (rows + [[]] * (height - len(rows)) for rows in (left, right))
    return [a + [""] * (width - len(a)) + gutter + b for a, b in zip(left, right, strict=True)]


_VALUE = r"""(?:'[^']*'(?:"'"'[^']*')*|[^\s']*[^\s'.,;])"""
_REMEDY = re.compile(rf"--[a-z-]+ (?!(?:or|and|if|to)\b){_VALUE}(?: --[a-z-]+ {_VALUE})*")


def remedies(message):
    """Each set of flags that a refusal prints with their values, as a shell would take them."""
    for printed in _REMEDY.findall(message.partition("\n")[2]):
        words = shlex.split(printed)
        yield {
            flag[2:].replace("-", "_"): value
            for flag, value in zip(words[::2], words[1::2], strict=True)
        }


def dead_ends(read, message, given=None, depth=3):
    """The suggested flags that lead back to the same refusal, or to one of the flag itself."""
    for remedy in remedies(message):
        flags = (given or {}) | remedy
        try:
            read(**flags)
        except bs.InputError as error:
            refused = str(error).split()[0][2:].replace("-", "_")
            if str(error) == message or refused in remedy:
                yield flags
            elif depth:
                yield from dead_ends(read, str(error), flags, depth - 1)


def outcome(case, fit=False):
    """right, refused, or withheld if the points are not one history and get no α. Else a fault."""
    try:
        if not case.is_right(case.read(**case.final)):
            return "wrong with final flags"
    except bs.InputError:
        return "refused with final flags"
    try:
        data = case.read()
    except bs.InputError as error:
        return "dead end" if any(dead_ends(case.read, str(error), depth=1)) else "refused"
    found = "right" if case.is_right(data) else "withheld" if data._source.jump else "wrong"
    if "foreign" not in case.features:
        found = found.replace("withheld", "wrong")
    elif found == "wrong" and not data.branch.any():
        found = "withheld"  # rows that go on along one branch cannot be told from it
    if fit:
        with warnings.catch_warnings(action="ignore"):
            alpha = bs.fit(data, psd="lognormal").alpha
        if alpha is not None and (found != "right" or abs(alpha - ALPHA) > 0.1):
            return "wrong α"
    return found


def outcomes(seeds, fit_every=0):
    for seed in seeds:
        case = Sheet(seed).case()
        yield seed, case, outcome(case, fit=bool(fit_every) and seed % fit_every == 0)


if __name__ == "__main__":
    count, fit_every, first = [*map(int, sys.argv[1:]), 0, 0][:3]
    tally = Counter()
    for seed, case, result in outcomes(range(first, first + count), fit_every):
        tally[result, "foreign" in case.features] += 1
        if result not in SOUND or (result == "refused" and "foreign" not in case.features):
            print(seed, result, case.features)
    for (result, foreign), number in sorted(tally.items()):
        print(f"{number:6} {result}" + ", with foreign rows" * foreign)
