"""Finished rows as Markdown."""

from typing import Any

from ..evaluation import Estimate
from ..tables import markdown_table


def _cost(estimate: dict[str, float]) -> str:
    return str(Estimate(estimate["mean"], estimate["stderr"]))


def standing(row: dict[str, Any]) -> str:
    """Against IMP-MARL's best learned cost, with two standard errors of ours as the margin."""
    gap, margin = row["cost"]["mean"] - row["imp_marl_learned"], 2 * row["cost"]["stderr"]
    return "beats" if gap < -margin else "matches" if gap <= margin else "behind"


def scoreboard(rows: list[dict[str, Any]]) -> str:
    paper = [row for row in rows if row["suite"] == "paper"]
    peer = [row for row in rows if row["suite"] == "imp_marl"]
    return "\n".join(section(part) for section, part in ((_paper, paper), (_peer, peer)) if part)


def _paper(rows: list[dict[str, Any]]) -> str:
    lines = []
    for row in rows:
        line = [row["name"].removeprefix("paper_"), _cost(row["cost"])]
        for rule in (row["baselines"]["interval"], row["baselines"]["priority"]):
            saving = 1 - row["cost"]["mean"] / rule["mean"]
            line += [
                f"{_cost(rule)} ({rule['parameters']['interval']}/{rule['parameters']['count']})",
                f"{saving:.1%}",
            ]
        lines.append([*line, f"{row['training_seconds']:.0f}"])
    header = [
        "setting",
        "DDMAC",
        "best `interval`",
        "saving",
        "best `priority`",
        "saving",
        "training (s)",
    ]
    return "### Morato et al. (2023), `exact` accounting\n\n" + markdown_table(header, lines)


def _peer(rows: list[dict[str, Any]]) -> str:
    lines = [
        [
            row["name"].removeprefix("imp_marl_"),
            _cost(row["cost"]),
            row["imp_marl_learned"],
            standing(row),
            row["imp_marl_heuristic"],
            _cost(row["cost_under_exact"]),
            f"{row['training_seconds']:.0f}",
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
