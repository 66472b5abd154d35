"""Instruments' own formats, which are refused by name with the export to use."""

import re
from pathlib import Path

from branchsim._errors import InputError

_MICROMERITICS = (
    "a Micromeritics sample file",
    "In the instrument's software, save the tabular report as XLS or text.",
)
_QUANTACHROME = (
    "a Quantachrome or Anton Paar data file",
    "In the instrument's software, export the table of points as text or CSV.",
)
_HYPROP = ("a HYPROP project", "In the evaluation software, export it as XLSX.")
_PDF = ("a PDF document", "Export the report from the instrument's software as XLSX or text.")
_BY_SUFFIX = {
    **dict.fromkeys((".smp", ".rep"), _MICROMERITICS),
    **dict.fromkeys((".qps", ".prm", ".qcuphysiso"), _QUANTACHROME),
    **dict.fromkeys((".bhd", ".bhdx", ".bhdi", ".bhdix"), _HYPROP),
    ".jwgbt": ("a 3P Instruments data file", "Export the isotherm as XLSX."),
    ".dvs": ("a DVS data file", "Export the isotherm as XLSX or CSV."),
    **dict.fromkeys((".opj", ".opju"), ("an Origin project", "Export the worksheet as CSV.")),
}


def is_aif(data: bytes) -> bool:
    """Whether this is an adsorption information file."""
    signs = rb"(?m)^\s*loop_\s+_(?:ad|de)sorp_|^_(?:exptl|units|adsnt)_\w+\s"
    return bool(re.search(signs, data[:65536].replace(b"\0", b"")))


def refuse_by_content(data: bytes, path: Path) -> None:
    head = data[:65536].replace(b"\0", b"")  # so that UTF-16 reads as ASCII
    if is_aif(data):
        raise InputError(
            f"{path} is an adsorption information file (AIF). fit reads one with the extra "
            "'sorption', if it gives relative pressures or p0.\nExport the isotherm as CSV, with "
            "p/p0 and the amount adsorbed, or run: pip install 'branchsim[sorption]'"
        )
    if head.startswith(b"%PDF"):
        raise _refusal(path, *_PDF)
    if head.startswith(b"MIC#"):
        raise _refusal(path, *_MICROMERITICS)
    if re.search(rb"[\x01-\x08\x0e-\x19]", head) and not head.startswith(b"PK\x03\x04"):
        refuse_by_name(path)


def refuse_by_name(path: Path) -> None:
    """For a file that holds no table. One that does is read whatever its name."""
    if known := _BY_SUFFIX.get(path.suffix.lower()):
        raise _refusal(path, *known) from None


def _refusal(path: Path, kind: str, export: str) -> InputError:
    return InputError(f"{path} is {kind}, which is not read.\n{export}")
