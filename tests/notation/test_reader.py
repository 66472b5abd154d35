"""Statements one at a time, as a manuscript needs them."""

import pytest

from branchsim.notation import Reader, ReadingError, Source, statements
from tests.notation.claims import VOCABULARY, tree

DISPLAY = r"""\begin{align}
  s_n &= \frac{q}{h(F_c)} \\
  x &\in [0, 1) \oplus \begin{matrix} a \\ b \end{matrix} \\
  h(w) &= w + \dot{s}_n \\
  h(w) &= w + q = ω = 1/2q \\
  Pr(b) &= y \\
  E &= m c^2 (1]
\end{align}"""


def parts_of(text, **where):
    return statements(Source(text, "paper.tex", **where), VOCABULARY)


def test_a_fault_costs_only_its_own_statement():
    parts = parts_of(DISPLAY, first_line=10)
    assert [(part.place.line, bool(part.fault)) for part in parts] == [
        (11, False), (12, True), (13, True), (14, False), (15, False), (16, True),
    ]  # fmt: skip
    assert str(parts[2].fault).startswith("paper.tex, line 13, column 15: this derivative")


def test_names_are_known_without_parsing():
    reader, parts = Reader(VOCABULARY), parts_of(DISPLAY)
    assert [reader.defines(part) for part in parts] == [None, None, "h", "h", None, "E"]
    assert [reader.measures(part) for part in parts] == [True, False, True, True, True, False]
    assert (reader.mentions(parts[0]), reader.unknown(parts[0])) == (
        {"s_n", "q", "h", "F_c"},
        {"h"},
    )
    assert reader.mentions(parts[2]) == {"s_n"}
    assert reader.mentions(parts_of(r"\frac{ds_n}{dF_c} = αq")[0]) == {"s_n", "F_c", "alpha", "q"}
    assert reader.resembles("sn") == "s_n"


def test_a_name_can_be_defined_after_its_use_and_a_refusal_changes_nothing():
    reader, (use, _, broken, chain, *_) = Reader(VOCABULARY), parts_of(DISPLAY)
    for part in use, broken, chain:
        with pytest.raises(ReadingError):
            reader.read(part)
    assert not reader.definitions
    definition = reader.define(chain)
    assert reader.read(use).equations[0].right == tree("q/(F_c + q)")
    assert reader.read(chain, link=0).definition is definition
    assert reader.used == {"h"}


def test_a_bad_link_does_not_cost_the_others():
    reader, (chain,) = Reader(VOCABULARY), parts_of("s_n = 1/2q\n= q", first_line=7)
    with pytest.raises(ReadingError, match="line 7"):
        reader.read(chain, link=0)
    (claim,) = reader.read(chain, link=1).equations
    assert (claim.line, claim.read_as) == (8, "s_n = q")


def test_what_is_measured_shows_through_definitions():
    reader = Reader(VOCABULARY)
    *definitions, first, second, third = parts_of("A = ω\nB = 2A\nX = c^2\nq = B\nq = ⟨X⟩\nq = X")
    for part in definitions:
        reader.read(part)
    assert [reader.measures(part) for part in (first, second, third)] == [True, True, False]
