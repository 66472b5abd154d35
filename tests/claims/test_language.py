import io

import pytest

import branchsim as bs
from branchsim.claims.language import arguments_of
from branchsim.notation.limits import SOURCE_LENGTH


@pytest.mark.parametrize("file", [io.StringIO("ω = 1\r\n"), io.BytesIO("ω = 1\n".encode("utf-16"))])
def test_claims_may_come_from_an_open_file(file):
    assert arguments_of(file) == [("ω = 1\n", None)]


def test_what_is_no_claim_or_too_long_a_file_is_refused(tmp_path):
    with pytest.raises(bs.InputError, match="is not a claim"):
        arguments_of([3.5])
    (path := tmp_path / "long.txt").write_text("x" * (4 * SOURCE_LENGTH + 5))
    with pytest.raises(bs.InputError, match="longer than the limit"):
        arguments_of(path)


def test_a_claim_about_rates_that_depend_on_size_is_tried_where_they_do():
    result = bs.check("λ_1(F) = integral(λ_1(x), x, 0, 1)")
    assert result.claims[0].refuted_in == list(range(8))
