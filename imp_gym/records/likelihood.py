"""How likely a file of records is under a structure's model."""

import os
from datetime import date

from ..problem.definition import Problem
from ..spec.loading import SpecSource
from .reading import read_log


def log_likelihood(
    path: str | os.PathLike[str],
    structure: Problem | SpecSource,
    start: date | str | int | None = None,
) -> float:
    """The natural logarithm of the probability of all findings, given the repairs and the dates.

    It has all its constants, so two specs can be compared on the same records: the higher explains
    them better. A measured depth counts by its density per mm. Records that the model rules out
    are refused.

    Args:
        path: records, as `read_records` takes them.
        structure: a spec as `load_spec` takes it, or a `Model`.
        start: the start of service, for dates and calendar years. By default the spec's.
    """
    problem = structure if isinstance(structure, Problem) else Problem(structure)
    return read_log(path, problem, None, start).risk().log_likelihood()
