"""For a test with some cases in `make test`, and the others in `make test-long`."""

import pytest


def long(*cases):
    """These entries of a `parametrize`, marked. A tuple is one case of several arguments."""
    return [
        pytest.param(*(case if isinstance(case, tuple) else [case]), marks=pytest.mark.long)
        for case in cases
    ]
