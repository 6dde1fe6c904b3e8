"""Components that behave alike share their tables."""

import numpy as np
from numpy.typing import ArrayLike

from ..deterioration.kind import Kind
from ..problem.actions import ActionTable
from ..problem.events import Timeline
from ..spec.structure import Spec

_PRICES = {"cost", "immediate_cost"}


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
            numbers[key] = len(kinds)
            kinds.append(Kind(model.calibrated(spec.calibration_years), own.sources, own.repairs))
        index += [numbers[key]] * len(component.names)
    return kinds, np.array(index, np.int64)


def too_few_samples(
    names: list[str], kinds: list[Kind], timelines: list[Timeline], targets: ArrayLike = np.inf
) -> dict[int, str]:
    """By component, a sentence if its law is a table of which its events leave too little."""
    each = zip(names, kinds, timelines, np.broadcast_to(targets, len(names)), strict=True)
    return {
        i: f"component '{name}': {cause}"
        for i, (name, kind, timeline, target) in enumerate(each)
        if kind.deterioration.is_table
        and (cause := kind.damage_law.too_few_samples(kind, timeline, float(target)))
    }
