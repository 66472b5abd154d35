import numpy as np

from branchsim.pages.series import stacked


def test_stacked_blocks_keep_their_types_and_leave_what_they_lack_empty():
    first = {"ell": "inf", "f_c": np.array([[1.0], [0.5]]), "bin": np.array([1, 2])}
    assert stacked([first, {"ell": 2.5, "seed": 2**70}]) == {
        "ell": ["inf", "inf", "inf", "inf", 2.5],
        "f_c": [1.0, 1.0, 0.5, 0.5, None],
        "bin": [1, 2, 1, 2, None],
        "seed": [None, None, None, None, 2**70],
    }
