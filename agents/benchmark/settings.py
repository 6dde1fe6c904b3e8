"""The settings of the scoreboard, and what others published for them."""

from typing import Any, NamedTuple

# Leroy et al. (2023): best learned cost and heuristic cost, by (correlated, campaign). The learned
# costs are read off a figure, and are the best of several methods, runs and checkpoints.
_SIZES = ((2, 3), (4, 5), (9, 10), (48, 50), (95, 100))
_IMP_MARL = {
    (False, False): ((9.7, 12.5), (20.4, 25.2), (51.0, 63.7), (212.8, 268.1), (220.6, 262.4)),
    (True, False): ((9.6, 13.0), (18.4, 28.1), (45.2, 67.7), (143.4, 240.0), (118.3, 218.1)),
    (False, True): ((13.5, 15.1), (26.6, 28.6), (58.9, 64.5), (160.7, 232.7), (144.8, 231.5)),
    (True, True): ((12.6, 15.2), (23.5, 30.5), (49.2, 68.5), (106.6, 211.0), (71.3, 194.0)),
}
# Bhustali and Andriotis, by (n, k): their best learned cost and heuristic cost, and SARSOP's cost.
# For n = 5 the heuristic is to replace on failure, and SARSOP has no solution.
_IMPRL = {
    (4, 1): (50.81, 70.19, 50.41),
    (4, 2): (141.70, 159.32, 138.59),
    (4, 3): (309.16, 358.51, 303.93),
    (4, 4): (746.64, 913.03, 747.54),
    (5, 1): (285.6, 1499.8),
    (5, 2): (732.6, 1503.9),
    (5, 3): (1578.2, 1646.0),
    (5, 4): (3384.1, 4029.9),
    (5, 5): (12509.9, 23888.5),
}
_TURBINES = (1, 2, 5, 25, 50)
_RULES = ("interval", "priority")
SUITES = ("paper", "imp_marl", "imprl", "wind_farm")


class BenchmarkSetting(NamedTuple):
    name: str
    suite: str
    env: dict[str, Any]
    learned: float | None = None
    heuristic: float | None = None
    sarsop: float | None = None
    #: The rules that are searched beside it.
    baselines: tuple[str, ...] = ()
    #: Of the final evaluation, unless the command gives a number.
    episodes: int = 10_000


def _k_out_of_n(
    suite: str, k: int, n: int, rho: Any, campaign: bool, *published: float
) -> BenchmarkSetting:
    name = f"{suite}_{k}of{n}_{'unequal' if rho == 'unequal' else f'rho{rho:g}'}"
    env = {"name": "k_out_of_n", "n": n, "k": k, "rho": rho, "campaign": campaign}
    accounting = "published" if published else "exact"
    setting = BenchmarkSetting(
        name + "_campaign" * campaign, suite, env | {"accounting": accounting}
    )
    if not published:
        return setting._replace(baselines=_RULES)
    return setting._replace(learned=published[0], heuristic=published[1])


def _zayas(rho: float, version: int) -> BenchmarkSetting:
    env = {"name": "zayas", "rho": rho, "version": version, "accounting": "exact"}
    return BenchmarkSetting(
        f"paper_zayas{'_v1' * version}_rho{rho:g}", "paper", env, baselines=_RULES
    )


def _imprl(
    n: int, k: int, learned: float, heuristic: float, sarsop: float | None = None
) -> BenchmarkSetting:
    env = {"name": "imprl", "n": n, "k": k, "accounting": "exact"}
    # SARSOP's cost is known to 0.1%, and ours should be too.
    episodes = 100_000 if sarsop else 20_000
    return BenchmarkSetting(
        f"imprl_{k}of{n}", "imprl", env, learned, heuristic, sarsop, (), episodes
    )


def _wind_farm(turbines: int, campaign: bool) -> BenchmarkSetting:
    env = {"name": "wind_farm", "turbines": turbines, "campaign": campaign, "accounting": "exact"}
    name, rules = f"wind_farm_{turbines}" + "_campaign" * campaign, _RULES if campaign else ()
    return BenchmarkSetting(
        name, "wind_farm", env, baselines=rules, episodes=max(40_000 // turbines, 1000)
    )


SETTINGS = [
    *(
        _k_out_of_n("paper", 9, 10, rho, campaign)
        for campaign in (False, True)
        for rho in (0.0, 0.4, 0.8, "unequal")
    ),
    *(_zayas(rho, version) for version in (0, 1) for rho in (0.0, 0.4)),
    *(
        _k_out_of_n("imp_marl", k, n, 0.8 * correlated, campaign, *costs)
        for (correlated, campaign), row in _IMP_MARL.items()
        for (k, n), costs in zip(_SIZES, row, strict=True)
    ),
    *(_imprl(n, k, *costs) for (n, k), costs in _IMPRL.items()),
    *(_wind_farm(turbines, campaign) for campaign in (False, True) for turbines in _TURBINES),
]
