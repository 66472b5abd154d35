import copy
import pickle
import re

import pytest

import branchsim as bs
from branchsim.capillary import checkpoint
from tests.release import snapshot


@pytest.mark.filterwarnings("ignore:no fluid was given")
def test_a_checkpoint_names_no_module_that_could_move():
    assert set(re.findall(rb"branchsim[.\w]*", pickle.dumps(snapshot.cells(), 2))) == {b"branchsim"}


def test_a_checkpoint_of_a_later_version_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "VERSION", checkpoint.VERSION + 1)
        saved = pickle.dumps(bs.Cells(2, "lognormal:1um,0.8", alpha=0.5, fluid="water"))
    with pytest.raises(bs.InputError, match="Upgrade branchsim"):
        pickle.loads(saved)


def test_released_cells_gain_the_inverse_and_rest_at_the_pressure_where_they_last_moved():
    released = pickle.loads((snapshot.SAVED / "cells.pickle").read_bytes())["lognormal"]
    assert (released.rule, released.saturation) == ("inlet", None)
    for cells in (copy.deepcopy(released), released):  # before and after its open trial
        if cells is released:
            cells.commit()
        p_c, dp_ds = cells.trial_pressure(cells.s_n)
        s_n, ds_dp = cells.trial(p_c)
        assert s_n.tolist() == cells.s_n.tolist()
        assert dp_ds * ds_dp == pytest.approx(1)
