import os
import subprocess
import sys

import pytest

COUNT = (
    "import scipy.linalg, threadpoolctl; print({p['num_threads'] for p in threadpoolctl.threadpool_info()})"
)
PROGRAMS = {
    "library": f"import numpy, replay.tuning\nwith replay.tuning.one_blas_thread(): {COUNT}",
    "command": f"from replay.cli import main\ntry: main(['--version'])\nfinally: {COUNT}",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_blas_that_loads_late_has_one_thread(name):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAMS[name]], env=environment, text=True)
    assert printed.splitlines()[-1] == "{1}"
