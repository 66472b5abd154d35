import codecs
import itertools

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import branchsim as bs
from branchsim.tables import MAX_BYTES, read_table
from branchsim.tables.loading import Reader

NAMES, UNITS = ("Pore radius", "Pressure", "Volume"), ("µm", "kPa", "mL/g")
ENCODINGS = {
    "utf-8": b"",
    "utf-8-sig": b"",
    "utf-16": b"",
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "cp1252": b"",
    "cp1250": b"",
    "cp1251": b"",
}
PREAMBLES = (
    [],
    [["Retention of sample 7"]],
    [["# measured on 2021-03-04, 20 °C"], ["# 1, 2, 3"]],
    [["AutoPore IV 9500"], ["Sample weight:", "1.25", "g"], [], ["Contact angle:", "140"], []],
)
HEADERS = {
    "round": lambda name, unit: [f"{name} ({unit})"],
    "square": lambda name, unit: [f"{name} [{unit}]"],
    "suffix": lambda name, unit: [f"{name.replace(' ', '_')}_{unit}"],
    "beneath": lambda name, unit: [name.replace(" ", "_"), unit],
    "bracketed beneath": lambda name, unit: [name.replace(" ", "_"), f"({unit})"],
    "none": lambda name, unit: [],
}
numbers = st.builds(lambda n, e: float(f"{n}e{e}"), st.integers(-99999, 999999), st.integers(-7, 1))
grids = st.lists(st.tuples(numbers, numbers, numbers), min_size=4, max_size=12)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder, count = tmp_path_factory.mktemp("tables"), itertools.count()
    return lambda: folder / f"{next(count)}.dat"


def with_flags(path, **flags):
    return Reader.of(path, MAX_BYTES, **flags, has_flags=True).tables()[0]


@pytest.fixture
def read(tmp_path):
    def call(text, reader=read_table, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return reader(tmp_path / "t.csv", **options)

    return call


@st.composite
def layouts(draw):
    """Rows of cells, with the places of the three columns and the header's form."""
    grid, form = draw(grids), draw(st.sampled_from(list(HEADERS)))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    columns = [
        [*HEADERS[form](case(name), unit), *values]
        for name, unit, values in zip(NAMES, UNITS, zip(*grid, strict=True), strict=True)
    ]
    if draw(st.booleans()):
        columns.append(HEADERS[form]("note", "-") + ["ok"] * len(grid))
    order = draw(st.permutations(range(len(columns))))
    rows = [list(row) for row in zip(*(columns[i] for i in order), strict=True)]
    for place in draw(st.lists(st.integers(0, len(rows)), max_size=2)):
        rows.insert(place, [])
    return draw(st.sampled_from(PREAMBLES)) + rows, grid, order, form


def assert_reads_back(table, grid, order, form):
    assert len(table) == len(grid)
    for i, (name, unit) in enumerate(zip(NAMES, UNITS, strict=True)):
        column = table.pick(order.index(i) + 1, "")
        assert table.numbers(column).tolist() == [row[i] for row in grid]
        if form == "none":
            assert (column.name, column.unit) == ("", None)
        else:
            assert table.find(name) is column
            assert column.unit.casefold() == unit.casefold()


@given(
    layouts(),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    st.sampled_from(list(ENCODINGS)),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["{!r}", "{:.6E}", "{:.7f}"]),
    st.booleans(),
)
def test_a_table_saved_as_text_in_any_form_reads_back(
    fresh, layout, marks, encoding, newline, style, quoted
):
    rows, *truth = layout
    separator, mark = marks
    # Decimal commas that could all be thousands are a question, and have a test of their own.
    places = [len(style.format(v).partition(".")[2]) for row in truth[0] for v in row]
    assume(mark == "." or any(count not in (0, 3) for count in places))

    def cell(value):
        if not isinstance(value, str):
            return style.format(value).replace(".", mark)
        return f'"{value}"' if quoted and not value.startswith("#") else value

    text = newline.join(separator.join(map(cell, row)) for row in rows)
    path = fresh()
    path.write_bytes(ENCODINGS[encoding] + text.encode(encoding))
    assert_reads_back(read_table(path), *truth)


@given(layouts(), st.integers(0, 2), st.booleans())
def test_a_table_saved_as_a_workbook_reads_back(fresh, layout, margin, cover):
    rows, grid, order, form = layout
    book = openpyxl.Workbook()
    if cover:
        book.active.append(["About these data"])
    sheet = book.create_sheet("data")
    for row in rows:
        sheet.append([None] * margin + row)
    book.save(path := fresh())
    assert_reads_back(read_table(path), grid, [None] * margin + list(order), form)


@pytest.mark.parametrize("units", ["-,-", "[-],[-]", "–,", "none,none"])
def test_a_row_that_says_there_are_no_units_is_not_the_header(read, units):
    table = read(f"Pc [Pa],S\n{units}\n1.5,0.9\n2.5,0.8\n3.5,0.7\n")
    assert [(c.name, c.unit) for c in table.columns] == [("Pc", "Pa"), ("S", None)]
    assert table.lines.tolist() == [3, 4, 5]


def test_a_unit_beneath_wins_over_a_remark_in_brackets(read):
    assert read("Pressure (abs),V\npsi,mL\n1,2\n3,4\n").columns[0].unit == "psi"


def test_every_line_that_is_not_data_is_named(read):
    table = read("My title\np,s\n1,0.9\n# gauge changed\n2,0.8\np,s\n3,0.7\nTotal,2.4\n")
    assert table.lines.tolist() == [3, 5, 7]
    assert "lines 1, 4, 6, 8" in table.notes[0]


def test_a_number_with_two_readings_is_a_question_that_decimal_settles(read):
    text = "p\ts\n1,250\t9\n2,500\t8\n"
    table = read(text, with_flags)
    with pytest.raises(bs.InputError, match=r"row 1 may be 1250 or 1\.25(.|\n)*`decimal`"):
        table.numbers(table.columns[0])
    assert read(text, with_flags, decimal="point").columns[0].values.tolist() == [1250, 2500]
    assert read(text, with_flags, decimal="comma").columns[0].values.tolist() == [1.25, 2.5]


@pytest.mark.parametrize(
    "text", ['p,s\n"1,250.5",9\n"2,500",8\n', "p;s\n1.250,5;9\n2.500;8\n", "p;s\n1 250,5;9\n2500;8"]
)
def test_thousands_are_read_where_the_column_proves_them(read, text):
    assert read(text).columns[0].values.tolist() == [1250.5, 2500]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("p,s\n", "no table of numbers"),
        ("p,s\n1,5,0,9\n2,5,0,8\n", "line 2.*splits into 4"),
        ("p s t\n1 2 3\n4 5\n6 7 8\n", "line 3.*splits into 2"),
        ("p (kPa),s\n" + "1,0.9\n" * 3 + "p (psi),s\n" + "4,0.5\n" * 3, "2 tables.*lines 6-8"),
        ("p,s\n1,0.9\n2,0.8x\n3,0.7\n", "line 3.*'0.8x'"),
        ("p,s\n1,0.9\n2,inf\n3,0.7\n", "line 3.*finite"),
        ("p,s\n1,0.9\n2,1_0\n3,0.7\n", "line 3.*'1_0'"),
        ("p,s (%)\n1.5,9 kPa\n2.5,8 kPa\n", "header says %"),
        ("p,s\n1,\0\n" + "2,3\n" * 9, "not a text file"),
        ("PK\3\4 and no more", "spreadsheet"),
        ((",".join("1" * 300) + "\n") * 2, "limit of 200 columns"),
    ],
)
def test_a_table_that_cannot_be_read_one_way_is_refused_with_the_cause(read, text, cause):
    def last_column():
        table = read(text)
        return table.numbers(table.columns[-1])

    with pytest.raises(bs.InputError, match=cause):
        last_column()


def test_a_file_past_a_limit_is_refused(read, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(bs.InputError, match="limit of 8 MB"):
        read_table(tmp_path / "big.csv")
    assert len(read("1,2\n" * 50, max_rows=50)) == 50
    with pytest.raises(bs.InputError, match="limit of 50 rows"):
        read("1,2\n" * 51, max_rows=50)


def test_a_workbook_of_two_tables_is_refused_until_a_sheet_is_named(tmp_path):
    book = openpyxl.Workbook()
    for name, scale in (("first", 1), ("second", 10)):
        sheet = book.create_sheet(name)
        for row in (["p", "s"], [scale, 0.9], [2 * scale, 0.8]):
            sheet.append(row)
    book.save(path := tmp_path / "two.xlsx")
    with pytest.raises(bs.InputError, match="2 tables: 'first', 'second'"):
        read_table(path)
    assert with_flags(path, sheet="SECOND").columns[0].values.tolist() == [10, 20]
    with pytest.raises(bs.InputError, match="Choose from 'first', 'second'"):
        with_flags(path, sheet="third")
    sheet["XFD1000000"] = 1
    book.save(path)
    with pytest.raises(bs.InputError, match="stray cells"):
        read_table(path)


@given(st.text('0123456789.,;\t "#-e%()pkPa\n\n\n', max_size=80))
def test_any_text_gives_a_table_or_a_refusal(fresh, text):
    (path := fresh()).write_text(text)
    try:
        table = read_table(path)
    except bs.InputError as error:
        refusal = str(error)
    else:
        assert all(len(column.values) == len(table) > 0 for column in table.columns)
        assert (np.diff(table.lines) > 0).all()
        return
    assert path.name in refusal


def test_points_between_semicolons_may_group_thousands_until_a_cell_proves_otherwise(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("p;S\n500;100\n1.250;80\n12.000;5\n")
    table = read_table(path)
    with pytest.raises(bs.InputError, match=r"'1\.250' in data row 2 may be 1\.25 or 1250"):
        table.numbers(table.columns[0])
    assert with_flags(path, decimal="comma").columns[0].values.tolist() == [500, 1250, 12000]
    path.write_text("p;S\n500;1.000\n1.250;0.800\n12.000;0.050\n")
    assert read_table(path).columns[0].values.tolist() == [500, 1.25, 12]


@pytest.mark.parametrize("rows", [("1", "2", "3"), ("a", "b", "c")])
def test_row_names_without_a_header_cell_shift_no_column(tmp_path, rows):
    path = tmp_path / "table.tsv"
    path.write_text("p\tS\n{}\t0.5\t1\n{}\t2.5\t0.5\n{}\t4\t0\n".format(*rows))
    assert read_table(path).find("p").values.tolist() == [0.5, 2.5, 4]


@pytest.mark.parametrize("line", ["Contact angle: 140", "Sand sample 7"])
def test_a_preamble_line_as_wide_as_the_table_is_no_row(tmp_path, line):
    path = tmp_path / "table.txt"
    path.write_text(f"{line}\n\n1 2 3\n4 5 6\n7 8 9\n")
    assert read_table(path).lines.tolist() == [3, 4, 5]
