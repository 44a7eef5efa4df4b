import numpy as np
import pytest

import capriole


@pytest.mark.parametrize("name", ["twist", "parkour", "canter", "zero_g"])
def test_crocoddyls_solver_plans_what_ours_does(planned, name):
    theirs, ours = capriole.plan(name, wbd_solver="fddp", trials=0), capriole.load(planned(name))
    assert theirs.meta["wbd_solver"] == "fddp"
    assert capriole.audit(theirs).passed
    assert np.abs(theirs.com - ours.com).max() < 0.02


def test_an_unknown_solver_is_refused():
    with pytest.raises(capriole.InputError, match="choose one of riccati, fddp"):
        capriole.plan("twist", wbd_solver="ddp", trials=0)
