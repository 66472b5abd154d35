"""What may be given as claims."""

import io

import pytest

import branchsim as bs
from branchsim.documents.arguments import listed, passages_of
from branchsim.notation.limits import SOURCE_LENGTH


@pytest.mark.parametrize("file", [io.StringIO("ω = 1\r\n"), io.BytesIO("ω = 1\n".encode("utf-16"))])
def test_claims_may_come_from_an_open_file(file):
    assert [passage.text for passage in passages_of(listed(file))] == ["ω = 1\n"]


def test_what_is_no_claim_or_too_long_a_file_is_refused(tmp_path):
    with pytest.raises(bs.InputError, match="is not a claim"):
        bs.check([3.5])
    (path := tmp_path / "long.txt").write_text("x" * (SOURCE_LENGTH + 5))
    with pytest.raises(bs.InputError, match="longer than the limit"):
        bs.check(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_manuscript_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    text = "\\begin{document}\nCafé % x\n\\[ a = 2 × µ\n \\]\n\nb = 1\n\\end{document}"
    (path := tmp_path / "paper.tex").write_bytes(text.replace("\n", line_end).encode(encoding))
    found = [(one.kind, one.line, one.text.strip()) for one in passages_of([path])[1:]]
    assert found == [("display", 3, "a = 2 × µ"), ("loose", 6, "")]
