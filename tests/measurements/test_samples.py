import numpy as np
import openpyxl
import pytest

import branchsim as bs
from tests.measurements.known_loop import (
    HALVES,
    OTHER,
    UP,
    P,
    S,
    assert_is_the_loop,
    read,
    table,
    twice,
)


def blocks(first, second, header="p (MPa),S_Hg"):
    return table(f"{first}\n{header}", P, OTHER) + table(f"{second}\n{header}", P, S)


BOTH = twice(P), twice(OTHER, S)
SAMPLES = {
    "a column": (table("Sample,p (MPa),S_Hg", twice("A" * 29, "B" * 29), *BOTH), "B"),
    "a first row only": (
        table("Plug,p (MPa),S_Hg", twice(["A", *[""] * 28], ["B", *[""] * 28]), *BOTH),
        "b",
    ),
    "numbers": (table("Run,p (MPa),S_Hg", twice([7] * 29, [1] * 29), *BOTH), 1),
    "depths": (table("Teufe,p (MPa),S_Hg", twice([1250.5] * 29, [1300] * 29), *BOTH), 1300),
    "two columns": (
        table("Site,Rep,p (MPa),S_Hg", ["X"] * 58, twice([1] * 29, [2] * 29), *BOTH),
        "2",
    ),
    "rows that take turns": (
        table("Kivi,p (MPa),S_Hg", "AB" * 29, P.repeat(2), np.c_[OTHER, S].ravel()),
        "B",
    ),
    "side by side": (table("p (MPa),S_Hg A,S_Hg B", P, OTHER, S), "B"),
    "labels beneath": (table("p (MPa),S_Hg,S_Hg\n,Plug 1,Plug 2", P, OTHER, S), "Plug 2"),
    "titles above": (table("Plug 7,,Plug 9,\np (MPa),S_Hg,p (MPa),S_Hg", 2 * P, S, P, S), 9),
    "loops side by side": (
        table(
            "p (MPa),Intrusion A,p (MPa),Extrusion A,p (MPa),Intrusion B,p (MPa),Extrusion B",
            *(2 * np.array(c) for c in HALVES),
            *HALVES,
        ),
        "B",
    ),
    "blocks": (blocks("Sample:,A\nContact angle:,130", "Sample:,B\nContact angle:,140"), "B"),
    "numbered blocks": (blocks("Sample,11\nDepth,1250", "Sample,12\nDepth,1300"), 12),
    "titled blocks": (blocks("Berea", "Bentheimer"), "bentheimer"),
    "a repeated header": (blocks("", ""), 2),
    "no mark at all": (table("p (MPa),S_Hg", *BOTH), 2),
    "branches alone": (
        table("p (MPa),S_Hg,branch", *BOTH, twice(np.where(UP, "intrusion", "extrusion"))),
        2,
    ),
}


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("form", SAMPLES)
def test_samples_are_refused_together_and_read_one_at_a_time(form):
    text, name = SAMPLES[form]
    with pytest.raises(bs.InputError, match="`sample`"):
        read(text)
    assert_is_the_loop(read(text, sample=name))
    with pytest.raises(bs.InputError, match="'Z' does not name one sample"):
        read(text, sample="Z")


def test_the_refusal_names_the_column_and_its_samples_and_all_joins_them():
    with pytest.raises(bs.InputError, match="column 1 'Sample': 'A', 'B'"):
        read(SAMPLES["a column"][0])
    assert len(read(SAMPLES["a column"][0], sample="all")) == 58


@pytest.mark.parametrize("labels", [[""] * 30, ["intrusion"] * 30])
def test_two_intrusions_are_not_made_into_a_loop(labels):
    text = table("p (MPa),S_Hg,branch", twice(P[UP]), twice(S[UP], OTHER[UP]), labels)
    with pytest.raises(bs.InputError, match="starts again on line 17"):
        read(text)
    assert_is_the_loop(read(text, sample=1), rows=UP)


def test_a_second_cycle_within_the_first_is_one_history():
    assert len(read(table("p (MPa),S_Hg", twice(P), twice(S)))) == 58


def test_columns_of_unknown_names_are_listed_and_none_is_suggested():
    text = table("p (MPa),Berea,Bentheimer", P, OTHER, S)
    with pytest.raises(bs.InputError, match=r"column 3 'Bentheimer'.\n.*`saturation_column`\.$"):
        read(text)
    assert_is_the_loop(read(text, sample="Bentheimer"))


def test_a_description_does_not_split_a_run():
    runs, notes = twice([1] * 29, [2] * 29), twice(np.where(UP, "main curve", "way back"))
    text = table("run_id,run_description,p (MPa),S_Hg", runs, notes, *BOTH)
    assert_is_the_loop(read(text, sample=2))


def test_a_workbook_is_read_from_the_sheet_that_holds_a_curve(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Contact angle:", 140, "°"])
    sheets = {
        "Log": ("Time", "Weight", P, P),
        "Plug A": ("p (MPa)", "S_Hg", P, OTHER),
        "Plug B": ("p (MPa)", "S_Hg", P, S),
    }
    for name, (one, other, *columns) in sheets.items():
        sheet = book.create_sheet(name)
        for row in [(one, other), *zip(*columns, strict=True)]:
            sheet.append(row)
    book.save(path := tmp_path / "plugs.xlsx")
    with pytest.raises(bs.InputError, match="2 tables"):
        bs.read_measurements(path)
    with path.open("rb") as file:
        data = bs.read_measurements(file, sample="B")
    assert_is_the_loop(data)
    assert "row 1 of the sheet 'Sheet'" in data._conditions().notes[0]
