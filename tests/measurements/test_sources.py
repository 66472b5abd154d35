import doctest
import io
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import branchsim as bs
from tests.measurements.known_loop import (
    HALVES,
    P,
    S,
    V,
    assert_is_the_loop,
    table,
)


def test_an_instruments_own_file_is_refused_but_a_table_of_that_name_is_read(tmp_path):
    (path := tmp_path / "a.smp").write_bytes(bytes(range(256)) * 9)
    with pytest.raises(bs.InputError, match=r"not a text file.*\n.*software"):
        bs.read_measurements(path)
    path.write_text(TEXT)
    assert_is_the_loop(bs.read_measurements(path))


TEXT = table("Pressure (MPa),Cumulative intrusion (mL/g),Wetting saturation", P, V, 1 - S)
OBJECTS = {
    "text": lambda: io.StringIO("\ufeff" + TEXT.replace("\n", "\r\n")),
    "bytes": lambda: io.BytesIO(TEXT.encode("utf-16")),
    "frame": lambda: pd.read_csv(io.StringIO(TEXT)),
    "indexed": lambda: pd.read_csv(io.StringIO(TEXT), index_col=0),
    "filtered": lambda: pd.read_csv(io.StringIO(TEXT)).set_axis(np.arange(29) * 3 + 5),
    "of text": lambda: pd.read_csv(io.StringIO(TEXT), dtype=str),
    "nullable": lambda: pd.read_csv(io.StringIO(TEXT)).convert_dtypes(),
    "series": lambda: pd.Series(S, pd.Index(P, name="p (MPa)"), name="S_Hg"),
    "two levels": lambda: pd.DataFrame({("Pressure", "MPa"): P, ("S_Hg", ""): S}),
    "repeated names": lambda: pd.read_csv(
        io.StringIO(table("p (MPa),Intrusion,p (MPa),Extrusion", *HALVES))
    ),
}


@pytest.mark.parametrize("form", OBJECTS)
def test_a_dataframe_or_an_open_file_is_read_as_its_table_on_disk_is(form):
    data = bs.read_measurements(OBJECTS[form]())
    assert_is_the_loop(data)
    assert data._source.flags == {}


@pytest.mark.parametrize("reader", [bs.read_measurements, bs.psd.read, bs.psd.parse, bs.fit])
def test_the_text_of_a_table_gets_a_short_error(reader):
    with pytest.raises(bs.InputError, match=r"io\.StringIO") as error:
        reader(TEXT)
    assert len(str(error.value)) < 150


def test_a_file_that_was_read_already_or_closed_says_so():
    file = io.StringIO(TEXT)
    bs.read_measurements(file)
    with pytest.raises(bs.InputError, match=r"seek\(0\)"):
        bs.read_measurements(file)
    file.close()
    with pytest.raises(bs.InputError, match="closed"):
        bs.read_measurements(file)
    with pytest.raises(bs.InputError, match="type dict is not a table"):
        bs.read_measurements({"p": P, "s": S})


def test_reading_never_imports_pandas():
    code = (
        "import sys, branchsim as bs; bs.read_measurements(sys.stdin.buffer);"
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], input=TEXT.encode(), check=True)


def test_a_distribution_that_is_no_table_does_not_load_the_reader_of_tables():
    code = (
        "import sys, branchsim as bs; bs.Medium(); bs.Schedule();"
        "assert not {'branchsim.psd', 'branchsim.tables'} & set(sys.modules);"
        "bs.psd.parse('lognormal:1um,0.8'); assert 'branchsim.tables' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_dataframes_columns_are_taken_as_they_are():
    frame = pd.read_csv(io.StringIO("Plug 7,,\n" + TEXT))
    with pytest.raises(bs.InputError, match="It has column 1, column 2, column 3"):
        bs.read_measurements(frame)


@pytest.mark.parametrize(
    "module", ["measurements.measurements", "measurements.from_table", "fitting.estimation"]
)
def test_the_examples_in_the_docstrings_hold(monkeypatch, module):
    monkeypatch.chdir(Path(__file__).parents[2])
    failed, tried = doctest.testmod(import_module(f"branchsim.{module}"))
    assert (failed, tried > 0) == (0, True)
