"""How each action and finding is marked, the same in every figure."""

from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..problem.codes import CLEAN, MONITORING
from ..problem.definition import Problem
from .names import short_names, width_of
from .style import BLUE, GREEN

_METHOD_MARKERS = "oD^vphP*X<>"
_REPAIR_LINES = ("solid", (0, (1, 1)), (0, (3, 1)), (0, (3, 1, 1, 1)))
_MOST_IN_LEGEND = 20
_LONGEST_LABEL = 34


class Mark(NamedTuple):
    label: str
    where: np.ndarray  # booleans, [..., component]
    style: dict[str, Any]  # keywords of `scatter`


def action_marks(model: Problem, actions: np.ndarray) -> list[Mark]:
    """Outlines, for the methods and then the repairs."""
    table = model.actions
    marks = [
        Mark(table.names[method], actions == method, _outline(marker, BLUE))
        for method, marker in zip(table.inspections, cycle(_METHOD_MARKERS))
    ]
    return marks + repair_marks(model, actions)


def repair_marks(model: Problem, repairs: np.ndarray) -> list[Mark]:
    table = model.actions
    return [
        Mark(table.names[action], repairs == action, _outline("s", GREEN) | {"linestyles": [line]})
        for action, line in zip(table.repairs, cycle(_REPAIR_LINES))
    ]


def finding_marks(model: Problem, sources: np.ndarray, outcomes: np.ndarray) -> list[Mark]:
    """Marks for findings [..., component]: a shape for each method, darker for worse ones."""
    table = model.actions
    marks: dict[Any, Mark] = {}
    markers = dict(zip([*table.inspections, MONITORING], cycle(_METHOD_MARKERS)))
    several = len(table.inspections) > 1 or table.monitored.any()
    for i, own in enumerate(table.components):
        for source, names in own.outcomes.items():
            # Monitoring's quiet years would hide everything else.
            for outcome in np.unique(outcomes[..., i][sources[..., i] == source]).tolist():
                if outcome < (source == MONITORING):
                    continue
                is_clean = outcome == CLEAN and table.detects[i, source]
                label = "nothing found" if is_clean else names[outcome]
                if several:
                    label = (
                        f"{'monitoring' if source == MONITORING else table.names[source]}: {label}"
                    )
                shade = str(1 - outcome / max(len(names) - 1, 1))
                style = _outline(markers[source], "black" if outcome else BLUE) | {"c": shade}
                mark = Mark(label, np.zeros(sources.shape, bool), style)
                mark = marks.setdefault((source, outcome, label), mark)
                mark.where[..., i] = (sources[..., i] == source) & (outcomes[..., i] == outcome)
    return [marks[key] for key in sorted(marks)]


def add_legend(figure: Figure, handles: list[Any], marks: list[Mark], **options: Any) -> None:
    legend_below(figure, handles, [mark.label for mark in marks[:_MOST_IN_LEGEND]], **options)


def legend_below(figure: Figure, handles: list[Any], names: list[str], **options: Any) -> None:
    """Put a legend below the figure, in as many columns as fit."""
    if labels := short_names(names, _LONGEST_LABEL):
        letters = 13 * figure.get_figwidth()  # capitals fit too
        columns = int(np.clip(letters // (max(map(width_of, labels)) + 9), 1, len(labels)))
        # A leading underscore would hide a user's name from the legend.
        labels = [f" {label}" for label in labels]
        figure.legend(
            handles[: len(labels)], labels, loc="outside lower center", ncols=columns, **options
        )


def _outline(marker: str, colour: str) -> dict[str, Any]:
    return {"marker": marker, "c": "none", "edgecolors": colour, "linewidths": 1.4}
