"""One known loop, written as laboratories write theirs: α = 0.4, κ = 0.8 and a lognormal PSD.

``python -m tests.measurements.laboratory 3000`` counts how many such files are read rightly.
"""

import io
import math
import random
import sys
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

import numpy as np

import branchsim as bs

ALPHA, KAPPA = 0.4, 0.8
MEDIANS = {"mercury": 1e-6, "water": 60e-6, "humidity": 10e-9, "nitrogen": 8e-9}
FLUIDS = {"mercury": (0.485, 140), "water": (0.072, 0), "nitrogen": (0.00885, 0)}
KELVIN = {"humidity": (135.0e6, 293.15), "nitrogen": (18.53e6, 77.35)}
PSI = 6894.757293168
METRIC = {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "bar": 1e5, "psi": PSI, "kg/cm²": 98066.5}
UNITS = {
    "mercury": METRIC | {"psia": PSI, "psig": PSI, "barg": 1e5, "kgf/cm2": 98066.5, "atm": 101325},
    "water": METRIC
    | {"cm": 98.0665, "cm H2O": 98.0665, "ft": 2989.067, "inches": 249.089, "in H2O": 249.089}
    | {"inHg": 3386.389, "in Hg": 3386.389, "hPa": 100, "mWS": 9806.65, "psig": PSI, "pF": 98.0665},
    "humidity": {"%": 0.01, "% RH": 0.01, "": 1},
    "nitrogen": {"": 1, "p/p°": 1, "P/Po": 1},
}
DRIVES = {
    "mercury": "Pressure|Pc|P|Injection pressure|Hg pressure|Druck|Pression|Presión|压力|Давление",
    "water": "Suction|Matric suction|Pressure head|h|Capillary pressure|Saugspannung|Succión|ψ"
    "|吸力",
    "humidity": "Relative humidity|RH|Target RH|rel. Feuchte|Humidité relative|Humedad relativa",
    "nitrogen": "Relative Pressure|P/P0|p/po|Relativdruck|相对压力",
}
# Each is the name, the unit, the value with none of the nonwetting phase, and its change.
AMOUNTS = {
    "mercury": [
        ("Cumulative intrusion", "mL/g", 0, 0.2), ("Mercury saturation", "", 0, 1),
        ("Total intrusion", "%", 0, 100), ("S_Hg", "", 0, 1), ("Volume Intruded", "cc/g", 0, 0.31),
        ("Cumulative Pore Volume", "mL/g", 0, 0.08), ("Spec. Vol.", "mm³/g", 0, 200),
        ("Non-wetting saturation", "", 0, 1), ("Quecksilbersättigung", "%", 0, 100),
        ("累计进汞量", "mL/g", 0, 0.2), ("Volumen acumulado", "cm3/g", 0, 0.2),
    ],
    "water": [
        ("Water content", "", 0.38, -0.33), ("Sw", "", 1, -1), ("theta", "cm3/cm3", 0.41, -0.3),
        ("Water Content", "Vol%", 38, -33), ("Wetting phase saturation", "%", 100, -100),
        ("Wassergehalt", "%", 30, -25), ("Teneur en eau", "", 0.3, -0.25), ("Sr", "", 1, -0.9),
        ("Cumulative outflow", "mL", 0, 40), ("含水率", "%", 35, -30),
        ("Wetting saturation", "", 1, -1),
    ],
    "humidity": [
        ("Water content", "g/g", 0.1, -0.1), ("Moisture content, dry basis", "%", 12, -11),
        ("Change in mass", "%", 9, -9), ("Uptake", "mg/g", 90, -90),
    ],
    "nitrogen": [
        ("Quantity Adsorbed", "cm³/g STP", 420, -400), ("Volume @ STP", "cc/g", 300, -290),
        ("Loading", "mmol/g", 18, -17),
    ],
}  # fmt: skip
TWINS = ["Wetting saturation", "Non-wetting saturation", "Nonwetting phase fraction", "Pore volume"]
BRANCHES = {
    "mercury": [("Intrusion", "Extrusion"), ("Injection", "Withdrawal"), ("进汞", "退汞")],
    "water": [("Drying", "Wetting"), ("drainage", "imbibition"), ("Entwässerung", "Bewässerung")],
    "humidity": [("Desorption", "Sorption"), ("des", "ads")],
    "nitrogen": [("Desorption", "Adsorption")],
}
ANGLES = [
    "Contact angle: {} deg", "Adv. Contact Angle:\t{}.000 °\tRec. Contact Angle:\t115.000 °",
    "Hg contact angle (°)\t{}", "# theta = {}°", "Kontaktwinkel:\t{} Grad", "接触角：{}°",
    "Hg Contact Angle (I){}.00°, (E)115.00°", "Angle de contact = {} degrés",
]  # fmt: skip
TENSIONS = [
    "Surface tension: {} dyn/cm", "Hg Surface Tension:\t{}.000 dynes/cm", "# gamma = {} mN/m",
    "Surface tension [N/m]\t0.{}", "Oberflächenspannung:\t{} mN/m", "IFT (dyne/cm): {}",
    "Hg Surface Tension {}.00 erg/cm²",
]  # fmt: skip
TEMPERATURES = ["Temperature: {c} °C", "Meas. Temp./K:\t{k}", "# T = {k} K", "Isotherm at {c}°C"]
NOISE = ["Operator:\tlab 2", "Sample mass:\t1.25 g", "Outgas Temp: 150 C", "Date: 2021-03-04"]
LAYOUTS = [
    "plain", "plain", "twin", "twin", "steps beside", "steps alone", "branch column", "headings",
    "wide", "sample column", "sample blocks", "samples wide", "restart",
]  # fmt: skip


@cache
def loop(scanning=True):
    """Pressures over that of the median pore, s_n at each, and whether the pressure rose."""
    turns = [0.07, 8, 0.27, 1.6, 0.07] if scanning else [0.07, 8, 0.07]
    unit = bs.Fluid("mercury").washburn / 1e-6
    curve = bs.curve(
        "lognormal:1um,0.8", fluid="mercury", alpha=ALPHA, kappa=KAPPA, steps=14,
        pressures=[turn * unit for turn in turns],
    )  # fmt: skip
    return curve.p_c / unit, curve.s_n, np.diff(curve.p_c, prepend=0) > 0


@dataclass
class Case:
    rows: list
    layout: str
    radii: np.ndarray
    s_n: np.ndarray
    median: float
    flags: dict = field(default_factory=dict)
    text: str = ""


class Laboratory:
    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.system = system = rng.choice(["mercury"] * 3 + ["water"] * 3 + list(KELVIN))
        self.layout = rng.choice(LAYOUTS)
        self.x, self.s_n, self.rising = loop(self.layout != "wide" and rng.random() < 0.6)
        self.tension, self.angle = FLUIDS.get(system, FLUIDS["water"])
        self.preamble = rng.sample(NOISE, rng.randrange(3))
        self.kelvin = KELVIN.get(system, (0, 0))[0]
        if system == "humidity":
            self.tension = 0.07274
        self._state_conditions()
        self.unit = rng.choice(list(UNITS[system]))
        self.drive = rng.choice(DRIVES[system].split("|"))
        self.amount = rng.choice(AMOUNTS[system])
        self.branches = rng.choice(BRANCHES[system])
        self.other = rng.choice([0.4, 0.6, 1.7, 2.5])
        self.flags = {}

    def _state_conditions(self):
        rng = self.random
        if self.system == "mercury" and rng.random() < 0.5:
            self.angle, millis = rng.choice([130, 141]), rng.choice([480, 474])
            self.tension = millis / 1e3
            self.preamble += [
                rng.choice(ANGLES).format(self.angle),
                rng.choice(TENSIONS).format(millis),
            ]
        if self.system == "humidity" and rng.random() < 0.5:
            self.preamble.append(rng.choice(TEMPERATURES).format(c=30, k=303.15))
            self.kelvin, self.tension = 139.29e6, 0.07119
        if self.system == "nitrogen":
            self.preamble.append(
                rng.choice(["Adsorptive:\tN2", "Analysis gas: Nitrogen", "N2 at 77.35 K"])
            )
        rng.shuffle(self.preamble)

    def pressures(self, factor=1):
        washburn = 2 * self.tension * abs(math.cos(math.radians(self.angle)))
        p = self.x * factor * washburn / MEDIANS[self.system]
        if self.kelvin:
            return np.exp(-p / self.kelvin) / UNITS[self.system][self.unit]
        p = (p - 101325 * (self.system == "mercury" and self.unit.endswith("g"))) / UNITS[
            self.system
        ][self.unit]
        return np.log10(p) if self.unit == "pF" else p

    def columns(self, factor=1):
        """Each as its name, its unit, its further label and its cells."""
        name, unit, empty, change = self.amount
        noise = random.Random(factor)
        s_n = self.s_n + np.array([noise.gauss(0, 0.001) for _ in self.x])
        return [
            [self.drive, self.unit, "", list(self.pressures(factor))],
            [name, unit, "", list(empty + change * s_n)],
        ]

    def extras(self):
        rng, count = self.random, len(self.x)
        every = [
            ["No.", "", "", list(range(1, count + 1))],
            ["Time", "min", "", [7.5 * i for i in range(count)]],
            ["Comment", "", "", [rng.choice(["ok", "ok", "check"]) for _ in self.x]],
            ["Std. dev.", "", "", [rng.random() / 100 for _ in self.x]],
            ["Cumulative pore area", "m²/g", "", list(self.s_n**3 * 9)],
            ["dV/dlogD", "mL/g", "", list(abs(np.gradient(self.s_n)))],
            ["Pore diameter", "nm", "", list(2e9 * MEDIANS[self.system] / self.x)],
            ["Depth", "m", "", [1250.5] * count],
        ]
        if not self.kelvin:
            every.append(["Temperature", "°C", "", [rng.choice([24.8, 24.9]) for _ in self.x]])
            every.append(["Room RH", "%", "", [rng.uniform(40, 50) for _ in self.x]])
        return rng.sample(every, rng.randrange(4))

    def table(self):
        """Blocks of columns, each with the lines above it."""
        rng, layout, columns = self.random, self.layout, self.columns()
        name, unit, _, values = columns[1]
        steps = list(np.diff(values, prepend=0 if self.amount[2] == 0 else values[0]))
        ways = [self.branches[not rising] for rising in self.rising]
        if layout == "twin":
            twin = rng.choice(TWINS)
            share = (np.array(values) - self.amount[2]) / self.amount[3]
            columns.append([twin, "", "", list(1 - share if twin[0] == "W" else share)])
        elif layout == "steps beside":
            columns.append(
                [rng.choice(["Rel. Vol.", "Incremental volume", "Delta"]), unit, "", steps]
            )
        elif layout == "steps alone":
            steps = [abs(step) for step in steps] if rng.random() < 0.3 and steps[9] > 0 else steps
            prefix = rng.choice(["Incremental", "Delta"])
            columns[1] = [f"{prefix} {name.replace('Cumulative ', '').lower()}", unit, "", steps]
        elif layout == "branch column":
            columns.append([rng.choice(["Branch", "Prozess", "Mode"]), "", "", ways])
        elif layout == "wide":
            return [([], self._wide(columns, ways))]
        elif layout == "samples wide":
            return [([], self._samples_wide(columns))]
        extras = self.extras()
        order = rng.sample(range(len(columns + extras)), len(columns + extras))
        ours = [(columns + extras)[i] for i in order]
        if layout == "headings":
            cuts = [0, *np.flatnonzero(np.diff(self.rising)) + 1, len(ways)]
            return [
                ([ways[a]], [[*column[:3], column[3][a:b]] for column in ours])
                for a, b in pairwise(cuts)
            ]
        if layout in ("sample column", "sample blocks", "restart"):
            return self._two_samples(ours, [(self.columns(self.other) + extras)[i] for i in order])
        return [([], ours)]

    def _wide(self, columns, ways):
        found = []
        above = self.random.random() < 0.5
        for branch in self.branches:
            rows = [i for i, way in enumerate(ways) if way == branch]
            for i, (name, unit, _, cells) in enumerate(columns):
                title = name if above or not i else f"{name} {branch}"
                found.append([title, unit, branch * above, [cells[row] for row in rows]])
        return found

    def _samples_wide(self, columns):
        names = self.random.choice([("A", "B"), ("Plug 1", "Plug 2"), ("Berea", "Bentheimer")])
        self.flags["sample"] = names[0]
        above, blocks = self.random.random() < 0.5, []
        for sample, block in zip(names, (columns, self.columns(self.other)), strict=True):
            for i, column in enumerate(block):
                column[0 if not above and i else 2] += (
                    f" {sample}" if not above and i else sample * above
                )
            blocks.append(block)
        self.random.shuffle(blocks)
        return blocks[0] + blocks[1]

    def _two_samples(self, ours, theirs):
        rng = self.random
        names = rng.choice([("A", "B"), ("101", "205"), ("Berea", "Bentheimer"), ("S-1", "S-2")])
        pair = list(zip(names, (ours, theirs), strict=True))
        rng.shuffle(pair)
        self.flags["sample"] = names[0]
        if self.layout == "sample blocks":
            caption = rng.choice(["Sample: {}", "Sample ID:\t{}", "Probe:\t{}", "# Run = {}"])
            return [([caption.format(name)], block) for name, block in pair]
        if self.layout == "restart":
            self.flags["sample"] = 1 + (pair[0][1] is theirs)
        else:
            title = rng.choice(
                ["Sample", "Plug no.", "ID", "Run", "Échantillon", "Formation", "岩心"]
            )
            pair = [(n, [[title, "", "", [n] * len(self.x)], *block]) for n, block in pair]
        return [([], [[*a[:3], a[3] + b[3]] for a, b in zip(pair[0][1], pair[1][1], strict=True)])]

    def case(self):
        rng = self.random
        style = rng.choice(["{} ({})", "{} [{}]", "{}, {}", "beneath", "(beneath)"])
        separator, mark = rng.choice([",.", ",.", ";,", "\t.", "\t,", ";.", " ."])
        casing = rng.choice([str, str, str.upper, str.lower])
        backwards = self.layout in ("plain", "twin", "steps alone") and rng.random() < 0.15
        rows = [line.split("\t") for line in self.preamble] + [[]] * rng.randrange(2)
        headers = []
        for i, (above, columns) in enumerate(self.table()):
            rows += [line.split("\t") for line in above] if self.layout != "headings" else []
            if not i or self.layout != "headings":
                header = _header(columns, style, casing)
                headers += range(len(rows), len(rows) + len(header))
                rows += header
            rows += [above] if self.layout == "headings" else []
            for row in range(max(len(column[3]) for column in columns))[:: -1 if backwards else 1]:
                cells = (c[3][row] if row < len(c[3]) else "" for c in columns)
                rows.append(
                    [c if isinstance(c, str) else f"{c:.6g}".replace(".", mark) for c in cells]
                )
        radii = MEDIANS[self.system] / self.x
        case = Case(rows, self.layout, radii, self.s_n, MEDIANS[self.system], self.flags)
        case.text = _text(rows, separator, headers if rng.random() < 0.15 else ())
        return case


def _header(columns, style, casing):
    names = [casing(name) for name, *_ in columns]
    units = [unit for _, unit, *_ in columns]
    if "beneath" in style:
        rows = [names, [unit and style.replace("beneath", unit) for unit in units]]
    else:
        rows = [[style.format(n, u) if u else n for n, u in zip(names, units, strict=True)]]
    labels = [label for _, _, label, _ in columns]
    merged = [label * (not i or label != labels[i - 1]) for i, label in enumerate(labels)]
    return [merged] * any(labels) + rows


def _text(rows, separator, respaced):
    def line(i, cells):
        if i in respaced and all(cells):
            return "    ".join(cells)
        if separator == " ":
            return "".join(f"{cell:>40}" for cell in cells)
        return separator.join(f'"{cell}"' if separator in cell else cell for cell in cells)

    return "\n".join(line(i, cells) for i, cells in enumerate(rows)) + "\n"


def outcome(case, **flags):
    """right, refused or wrong, by the radius and the s_n that each point is read as."""
    try:
        data = bs.read_measurements(io.StringIO(case.text), **flags)
        fluid = data._conditions().fluid
    except bs.InputError:
        return "refused"
    pascals = data._pascals(fluid)
    if pascals is None or len(data) != len(case.radii) or data.start != "wetting":
        return "wrong"
    s_n = data.saturation * (1 if data.phase == "nonwetting" else -1)
    s_n = (s_n - s_n.min()) / np.ptp(s_n) * np.ptp(case.s_n) + case.s_n.min()
    radii = fluid.washburn / (data._drive * pascals)
    right = np.allclose(radii, case.radii, rtol=2e-3, atol=0) and np.allclose(
        s_n, case.s_n, atol=0.01
    )
    return "right" if right else "wrong"


def outcomes(seeds):
    """For each file, what comes of it. One of two samples must be refused until one is named."""
    for seed in seeds:
        case = Laboratory(seed).case()
        joined = case.flags and outcome(case) != "refused"
        yield seed, case.layout, "wrong" if joined else outcome(case, **case.flags)


if __name__ == "__main__":
    found = list(outcomes(range(int(sys.argv[1]))))
    print(Counter(result for *_, result in found))
    print("wrong:", [(seed, layout) for seed, layout, result in found if result == "wrong"][:40])
