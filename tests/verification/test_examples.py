import doctest

import branchsim as bs


def test_the_example_in_the_docstring_of_verify_runs():
    [example] = doctest.DocTestFinder().find(bs.verify)
    outcome = doctest.DocTestRunner().run(example)
    assert (outcome.failed, outcome.attempted) == (0, 4)
