"""Components that behave alike share their tables."""

from typing import NamedTuple

import numpy as np

from ..deterioration.paris.calibration import calibrated
from ..problem.actions import ActionTable
from ..spec.deterioration import Markov, Paris
from ..spec.maintenance import Monitoring, Repair
from ..spec.structure import Spec

_PRICES = {"cost", "immediate_cost"}


class Kind(NamedTuple):
    deterioration: Paris | Markov
    """With its calibration carried out."""
    sources: dict[int, Monitoring]
    repairs: dict[int, Repair]


def component_kinds(spec: Spec, table: ActionTable) -> tuple[list[Kind], np.ndarray]:
    """The distinct kinds, and each component's index among them. Costs tell none apart."""
    kinds: list[Kind] = []
    numbers: dict[str, int] = {}
    index: list[int] = []
    for component in spec.components:
        model, own = spec.deterioration_of(component), table.components[len(index)]
        actions = [*own.sources.items(), *own.repairs.items()]
        key = repr([model, [(n, each.model_dump(exclude=_PRICES)) for n, each in actions]])
        if key not in numbers:
            if isinstance(model, Paris):
                model = calibrated(model, spec.calibration_years)
            numbers[key] = len(kinds)
            kinds.append(Kind(model, own.sources, own.repairs))
        index += [numbers[key]] * len(component.names)
    return kinds, np.array(index, np.int64)
