"""The advice as files: one HTML page that needs nothing else, a workbook, pictures and JSON."""

from collections.abc import Iterator
from pathlib import Path

import yaml
from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from imp_gym import Spec
from imp_gym.files.folders import replacing
from imp_gym.files.storage import write_bytes, write_json, write_text
from imp_gym.plots.episode import system_figure_name
from imp_gym.plots.schedule import PANELS_A_PAGE
from imp_gym.plots.style import as_svg, save

from . import sheets
from .advising import Advice
from .figures import MOST_SHOWN, rating_pages, saw_tooth_pages, single_figures
from .walls import wall_pages
from .wording import probability
from .workbook import workbook_bytes

_SHEETS = {
    "Schedule": sheets.tasks,
    "Campaigns": sheets.campaigns,
    "Components": sheets.components,
    "If found": sheets.if_found,
    "Limits": sheets.limits,
    "Surprises": sheets.surprises,
    "Ratings": sheets.ratings,
    "Work per year": sheets.work,
    "Budget": sheets.budget,
    "Parameters": sheets.parameters,
    "Records": sheets.records,
    "Basis": sheets.provenance,
}
_PICTURES = (
    "plan",
    "forecast",
    "history",
    "spending",
    "saw_tooth",
    "walls",
    "ratings",
    "ratings_with_plan",
)
_LONGEST_LIST, _LARGEST_TABLE = 400, 1000


def write_report(folder: Path, advice: Advice) -> None:
    """It takes the place of an earlier one as a whole."""
    files = [*(f"{name}.png" for name in _PICTURES), "schedule.xlsx", "report.html", "advice.json"]
    with replacing(folder, files) as staging:
        _write(staging, advice)


def _write(folder: Path, advice: Advice) -> None:
    data, model = advice.data, advice.log.model
    figures = {name: iter([each]) for name, each in single_figures(advice).items()}
    figures["saw_tooth"] = saw_tooth_pages(advice)
    figures["walls"] = wall_pages(advice)
    figures["ratings"] = rating_pages(advice, "without_plan")
    figures["ratings_with_plan"] = rating_pages(advice, "with_plan")
    tables = {title: make(advice) for title, make in _SHEETS.items()}
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, undefined=StrictUndefined).from_string(source)
    text = page.render(
        advice=data,
        model=model,
        dates=advice.dates,
        probability=probability,
        decision=sheets.decision(advice),
        system_now=sheets.system_now(advice),
        system_figure=system_figure_name(model),
        most_shown=MOST_SHOWN,
        most_ratings=PANELS_A_PAGE,
        tables=tables,
        figures={
            name: _drawn(figures.get(name, iter(())), folder / f"{name}.png") for name in _PICTURES
        },
        inputs=_inputs(model.spec),
    )
    write_text(folder / "report.html", text)
    notes = [["warning", note] for note in data["warnings"]] + [
        ["unused", what] for what in data["unused"]
    ]
    tables["Basis"].rows.extend(notes)
    filled = {title: sheet for title, sheet in tables.items() if sheet.rows or title == "Schedule"}
    write_bytes(folder / "schedule.xlsx", workbook_bytes(filled))
    write_json(folder / "advice.json", data)


def _drawn(pages: Iterator[Figure], first_page: Path) -> list[Markup]:
    drawn: list[Markup] = []
    for figure in pages:
        if not drawn:
            save(figure, first_page)
        drawn.append(Markup(as_svg(figure)))  # Matplotlib has escaped the text inside
    return drawn


def _inputs(spec: Spec) -> str:
    """The spec, without its defaults and its long lists of numbers."""

    def shortened(value: object) -> object:
        if isinstance(value, dict):
            return {
                key: shortened(_changes(inner) if key == "matrices" else inner)
                for key, inner in value.items()
                if key not in ("drawing", "position")
            }
        if isinstance(value, str) and len(value) > _LONGEST_LIST:
            return f"{len(value):,} characters"
        if not isinstance(value, list):
            return float(f"{value:.12g}") if isinstance(value, float) else value
        is_table = (
            value and isinstance(value[0], list) and len(value) * len(value[0]) > _LARGEST_TABLE
        )
        if is_table or (len(value) > _LONGEST_LIST and not isinstance(value[0], dict)):
            return f"{len(value):,} entries"
        return list(map(shortened, value))

    data = spec.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    return yaml.safe_dump(
        shortened(data), sort_keys=False, allow_unicode=True, default_flow_style=None, width=150
    )


def _changes(matrices: list[list[list[float]]]) -> dict[str, list[list[float]]]:
    return {
        f"from age {age}": each
        for age, each in enumerate(matrices)
        if not age or each != matrices[age - 1]
    }
