import gc
import os

# Before NumPy loads. With one process on each core, idle BLAS threads would spin on the other's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from npmle._runtime.compilation import KERNELS

matplotlib.use("Agg")
gc.set_threshold(50_000)  # at the default of 700, the libraries' objects are scanned over and over

# No deadline, because the first example compiles the kernels.
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=3000)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def only_declared_arguments():
    """Any others would be compiled for, even after `python -m npmle compile`."""
    yield
    ours = [k for k in KERNELS if k.undeclared and k.function.__module__.startswith("npmle.")]
    found = {kernel.function.__name__: kernel.undeclared.copy() for kernel in ours}
    for kernel in ours:
        kernel.undeclared.clear()
    assert not found, "Declare these in @kernel(...), or convert the arguments."
