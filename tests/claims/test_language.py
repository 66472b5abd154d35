import branchsim as bs


def test_a_claim_about_rates_that_depend_on_size_is_tried_where_they_do():
    result = bs.check("λ_1(F) = integral(λ_1(x), x, 0, 1)")
    assert result.claims[0].refuted_in == list(range(8))
