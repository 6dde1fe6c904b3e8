"""The advice as one HTML file that needs nothing else."""

from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from imp_gym import History, Model
from imp_gym.plots.life import forecast_figure, life_figure
from imp_gym.plots.structure import plan_figure
from imp_gym.plots.style import as_svg, save
from imp_gym.storage import write_text

from .resolution import SMALLEST_PROBABILITY, TOLERANCE


def index_text(index: float | None) -> str:
    return "-" if index is None else f"{index:.2f}"


def component_rows(advice: dict[str, Any]) -> list[list[str]]:
    """Those with an action first, and then by risk."""
    failure, importance = advice["component_failure_probability"], advice["importance"]
    # Single precision, so that equal components tie and keep their order.
    keys = np.array([failure, np.multiply(failure, importance), advice["actions"]], np.float32)
    order = np.lexsort(-keys)
    return [
        [
            advice["components"][i],
            advice["action_names"][advice["actions"][i]],
            f"{failure[i]:.2e}",
            index_text(advice["component_reliability_index"][i]),
            f"{importance[i]:.1e}",
            advice["reasons"][i],
        ]
        for i in order
    ]


COMPONENT_COLUMNS = ("component", "action", "failure probability", "index", "importance", "why")


def write_report(folder: Path, model: Model, history: History, advice: dict[str, Any]) -> None:
    past, forecast = advice["past"], advice["forecast"]
    system = np.array(past["system_failure_probability"])
    futures = (forecast[key]["system_failure_probability"] for key in ("without_plan", "with_plan"))
    now = np.array(advice["component_failure_probability"])
    figures = {
        "plan": plan_figure(model, now, np.array(advice["actions"]), advice["plan_year"]),
        "forecast": forecast_figure(system, *map(np.array, futures)),
    }
    if len(history):
        components = np.array(past["component_failure_probability"])
        figures["history"] = life_figure(model, history, components, system, "The records")
    for name, figure in figures.items():
        save(figure, folder / f"{name}.png")
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    text = page.render(
        advice=advice,
        model=model,
        columns=COMPONENT_COLUMNS,
        rows=component_rows(advice),
        counts={
            name: advice["actions"].count(a) for a, name in enumerate(model.actions.names) if a
        },
        repairs=[model.actions.names[a] for a in model.actions.repairs],
        index=index_text,
        tolerance=TOLERANCE,
        smallest=SMALLEST_PROBABILITY,
        # Matplotlib has escaped the text inside.
        figures={name: Markup(as_svg(figure)) for name, figure in figures.items()},
    )
    write_text(folder / "report.html", text)
