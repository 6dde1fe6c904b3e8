"""Finished rows as Markdown."""

from typing import Any

from ..evaluation.costs import Estimate
from ..evaluation.tables import markdown_table

_RULE_COLUMNS = ("best `interval`", "saving", "best `priority`", "saving")


def _cost(estimate: dict[str, float]) -> str:
    return str(Estimate(estimate["mean"], estimate["stderr"]))


def standing(row: dict[str, Any]) -> str:
    """Against the peer's best learned cost, with two standard errors of ours as the margin."""
    theirs = row.get("learned") or row["imp_marl_learned"]
    gap, margin = row["cost"]["mean"] - theirs, 2 * row["cost"]["stderr"]
    return "beats" if gap < -margin else "matches" if gap <= margin else "behind"


def scoreboard(rows: list[dict[str, Any]]) -> str:
    sections = {"paper": _paper, "imp_marl": _imp_marl, "imprl": _imprl, "wind_farm": _wind_farm}
    parts = {suite: [row for row in rows if row["suite"] == suite] for suite in sections}
    return "\n".join(sections[suite](part) for suite, part in parts.items() if part)


def _rules(row: dict[str, Any]) -> list[str]:
    """Each rule's cost and interval/count, and DDMAC's saving over it."""
    cells = []
    for rule in (row["baselines"]["interval"], row["baselines"]["priority"]):
        cells += [
            f"{_cost(rule)} ({rule['parameters']['interval']}/{rule['parameters']['count']})",
            f"{1 - row['cost']['mean'] / rule['mean']:.1%}",
        ]
    return cells


def _seconds(row: dict[str, Any]) -> str:
    return f"{row['training_seconds']:.0f}"


def _paper(rows: list[dict[str, Any]]) -> str:
    lines = [
        [row["name"].removeprefix("paper_"), _cost(row["cost"]), *_rules(row), _seconds(row)]
        for row in rows
    ]
    header = ["setting", "DDMAC", *_RULE_COLUMNS, "training (s)"]
    return "### Morato et al. (2023), `exact` accounting\n\n" + markdown_table(header, lines)


def _imprl(rows: list[dict[str, Any]]) -> str:
    lines = [
        [
            row["name"].removeprefix("imprl_"),
            _cost(row["cost"]),
            row["sarsop"] or "",
            f"{row['cost']['mean'] / row['sarsop'] - 1:+.1%}" if row["sarsop"] else "",
            row["learned"],
            standing(row),
            row["heuristic"],
            _seconds(row),
        ]
        for row in rows
    ]
    header = ["setting", "DDMAC", "SARSOP", "gap", "their best", "", "their heuristic"]
    table = markdown_table([*header, "training (s)"], lines)
    return "### imprl (Bhustali and Andriotis)\n\n" + table


def _wind_farm(rows: list[dict[str, Any]]) -> str:
    lines = [
        [
            row["env"]["turbines"],
            "yes" if row["env"]["campaign"] else "no",
            _cost(row["cost"]),
            f"{row['cost']['mean'] / row['env']['turbines']:.2f}",
            *(_rules(row) if row["baselines"] else [""] * len(_RULE_COLUMNS)),
            _seconds(row),
        ]
        for row in rows
    ]
    header = ["turbines", "campaigns", "DDMAC", "per turbine", *_RULE_COLUMNS, "training (s)"]
    return "### IMP-MARL's wind farm\n\n" + markdown_table(header, lines)


def _imp_marl(rows: list[dict[str, Any]]) -> str:
    lines = [
        [
            row["name"].removeprefix("imp_marl_"),
            _cost(row["cost"]),
            row["imp_marl_learned"],
            standing(row),
            row["imp_marl_heuristic"],
            _cost(row["cost_under_exact"]),
            _seconds(row),
        ]
        for row in rows
    ]
    header = [
        "setting",
        "DDMAC",
        "their best",
        "",
        "their heuristic",
        "ours under `exact`",
        "training (s)",
    ]
    level = sum(standing(row) != "behind" for row in rows)
    ahead = sum(row["cost"]["mean"] < row["imp_marl_heuristic"] for row in rows)
    return (
        "### IMP-MARL (Leroy et al. 2023), `published` accounting\n\n"
        + markdown_table(header, lines)
        + f"\nMatches or beats their best learned cost in {level} of {len(rows)} settings, "
        f"and beats their heuristic in {ahead}.\n"
    )
