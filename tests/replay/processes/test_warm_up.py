import numpy as np

from navfilter import Settings, Solution
from replay.processes.warm_up import warm_up


def test_the_made_up_pass_goes_through_the_whole_navigator():
    outputs = warm_up(Settings(filter={"interval_s": 0.1}, corrections={"source": "madoca"}))
    last = [each for each in outputs if isinstance(each, Solution)][-1]
    assert len(last.satellites) == 8
    assert np.isfinite(last.phase_residuals_m).any()
    assert np.isfinite(last.protection_level_rsw_m).all()
