"""How large a manuscript may be. docs/manuscripts.md states each of these."""

from branchsim._errors import InputError, brief

BYTES = 10 * 2**20
FILES = 1_000
"""Each reading of a file counts, here and in the bytes."""
DISPLAYS = 10_000
DISPLAY_LENGTH = 50_000
MATHEMATICS = 2_000_000
"""Characters in all displays together."""
CLAIMS = 1_000
MACRO_DEPTH = 100
# Characters and commands that macros give: in one use, and in the whole manuscript.
ONE_EXPANSION = 100_000
ALL_EXPANSIONS = 2_000_000

_IN_PARTS = "Check its chapters one at a time, with --manuscript."


def past_limit(file: str, line: int, cause: str, remedy: str = _IN_PARTS) -> InputError:
    return InputError(f"{file}:{line}: {cause}\n{remedy}")


def too_long(file: str) -> InputError:
    return InputError(
        f"with {brief(file, 200)}, the manuscript passes the limit of {BYTES // 2**20} MB, or of "
        f"{FILES:,} files.\n{_IN_PARTS}"
    )
