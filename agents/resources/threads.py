"""How many threads PyTorch and the BLAS libraries may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """Limit the libraries' threads, also of those that are first loaded within the block."""
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(count)
    # A library reads these as it loads. MKL would lower the count to the machine's cores.
    limits = {f"{name}_NUM_THREADS": str(count) for name in ("OMP", "MKL", "OPENBLAS")}
    limits["MKL_DYNAMIC"] = "FALSE"
    before = {name: os.environ[name] for name in limits if name in os.environ}
    os.environ.update(limits)
    try:
        with threadpool_limits(count):
            yield
    finally:
        for name in limits:
            os.environ.pop(name, None)
        os.environ.update(before)
