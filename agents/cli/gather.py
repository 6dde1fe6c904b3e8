"""`imp-gym gather`"""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from imp_gym import InputError
from imp_gym.files.storage import read_json, write_json, write_text
from imp_gym.plots.costs import Bar, breakdown_figure, sweep_figure, trade_off_figure
from imp_gym.plots.style import save

from ..evaluation.costs import COST_PARTS, Estimate
from ..evaluation.tables import csv_table, format_table
from .job import Job

_NOT_A_SETTING = ("seed", "overwrite", "device", "threads", "checkpoint_seconds")
#: For a sweep over that option: the figure's file, and what it has on its two axes.
_TRADE_OFFS = {
    "env.limits.component_annual_failure_probability": (
        "cost_against_target",
        "each component's annual target",
        "cost",
    ),
    "env.limits.system_annual_failure_probability": (
        "cost_against_system_target",
        "the system's annual target",
        "cost",
    ),
    "env.limits.budget.amount": ("risk_against_budget", "budget per period", "risk"),
    "env.limits.budget": ("risk_against_budget", "budget per year", "risk"),
}


def main(job: Job) -> None:
    roots = job["runs"] if isinstance(job["runs"], list) else [job.path("runs")]
    results = [result for root in roots for result in _results(Path(str(root)).expanduser())]
    keys = dict.fromkeys(k for r in results for k in r["options"] if k not in _NOT_A_SETTING)
    varied = [key for key in keys if len({r["options"].get(key) for r in results}) > 1]
    typed = [key for key in varied if key != "structure"]
    # The structure's name is only shown where the options do not already tell the runs apart.
    if _distinct(results, typed) == _distinct(results, varied) and "env" not in varied:
        varied = typed
    groups = defaultdict(list)
    for result in results:
        groups[tuple(result["options"].get(key, "default") for key in varied)].append(result)
    numeric = len(varied) == 1 and all(_is_number(values[0]) for values in groups)
    order = sorted(groups, key=lambda values: float(values[0])) if numeric else list(groups)
    rows = [_summary(dict(zip(varied, values, strict=True)), groups[values]) for values in order]

    folder = job.output_folder()
    bars: list[Bar] = [(row["label"], row["breakdown"], row["cost"]["stderr"]) for row in rows]
    if numeric:
        figure = sweep_figure(varied[0], [float(values[0]) for values in order], bars)
    else:
        figure = breakdown_figure(bars, "Mean over seeds", cut_off=False)
    save(figure, folder / "summary.png")
    for key in (key for key in varied if key in _TRADE_OFFS):
        _draw_trade_off(key, rows, results[0]["agent"], folder)
    header = ["setting", "runs", "cost", "stderr", *COST_PARTS]
    table = [[r["label"], r["runs"], *r["cost"].values(), *r["breakdown"].values()] for r in rows]
    write_text(folder / "summary.csv", csv_table(header, table))
    write_json(folder / "summary.json", {"rows": rows})
    print(format_table(header, [[*row[:2], *(f"{x:.5g}" for x in row[2:])] for row in table]))
    print(f"Written to {folder}")


def _draw_trade_off(key: str, rows: list[dict[str, Any]], agent: str, folder: Path) -> None:
    """A curve for each agent, baseline and setting of the other options."""
    name, limit, quantity = _TRADE_OFFS[key]
    curves: dict[str, dict[float, tuple[float, float]]] = defaultdict(dict)
    for row in (row for row in rows if _is_number(row["options"][key])):
        at, options = float(row["options"][key]), {"agent": agent} | row["options"]
        setting = "".join(f", {k}={v}" for k, v in options.items() if k not in (key, "agent"))
        for rival, found in row["baselines"].items():
            curves[rival + setting].setdefault(at, (found[quantity], 0.0))
        own = tuple(row["cost"].values()) if quantity == "cost" else (row["breakdown"]["risk"], 0.0)
        curves[options["agent"] + setting][at] = own
    save(trade_off_figure(limit, quantity, curves), folder / f"{name}.png")


def _distinct(results: list[dict[str, Any]], keys: list[str]) -> int:
    return len({tuple(result["options"].get(key) for key in keys) for result in results})


def _results(root: Path) -> list[dict[str, Any]]:
    for run in root.rglob("run.json"):
        if not run.with_name("result.json").exists():
            print(f"Left out, unfinished: {run.parent}")
    paths = sorted(root.rglob("result.json"), key=lambda path: (len(str(path)), path))
    if not paths:
        raise InputError(f"runs: no result.json under {root}")
    results = [read_json(path) for path in paths]
    for result in results:
        shown = {key: result[key] for key in ("structure", "agent", "accounting")}
        typed = {k: v for k, v in result["options"].items() if k not in ("agent", "env.accounting")}
        result["options"] = typed | shown
    return results


def _summary(options: dict[str, str], results: list[dict[str, Any]]) -> dict[str, Any]:
    """Across seeds, the standard error is that of their spread, and at least the evaluation's."""
    mean, spread = Estimate.of(np.array([result["cost"]["mean"] for result in results]))
    seeds = len({result["seed"] for result in results})
    within = float(np.sqrt(np.mean([result["cost"]["stderr"] ** 2 for result in results]) / seeds))
    named = [
        v if k in ("structure", "agent") else f"{k}={v}" for k, v in options.items() if k != "env"
    ]
    return {
        "label": " ".join(named) or results[0]["agent"],
        "options": options,
        "runs": len(results),
        "cost": {"mean": mean, "stderr": max(spread, within)},
        "breakdown": {p: float(np.mean([r["breakdown"][p] for r in results])) for p in COST_PARTS},
        "baselines": {
            name: {
                "cost": float(np.mean([r["baselines"][name]["mean"] for r in results])),
                "risk": float(
                    np.mean([r["baselines"][name]["breakdown"]["risk"] for r in results])
                ),
            }
            for name in results[0]["baselines"]
            if all(name in result["baselines"] for result in results)
        },
    }


def _is_number(text: str) -> bool:
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False
