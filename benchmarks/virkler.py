"""Real crack growth against the advice: is each failure inside the 90% band, or else flagged?

    python benchmarks/virkler.py virkler.csv [SIZING_ERROR_MM]

The file has the tests of Virkler et al. (1979): specimen, thousands of cycles, and half length in
mm. Here 5,000 cycles are a year. Each specimen is forecast from five readings, by Paris' law as
fitted to six sevenths of the others.
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

from imp_agents import advise

FIRST_MM, CRITICAL_MM, STRESS_MPA, CYCLES_A_YEAR = 9.0, 49.8, 48.28, 5000
FOLDS = 7
READINGS = {"the first five": slice(5), "every second": slice(0, 9, 2)}


def specimens(path: str) -> list[np.ndarray]:
    """Each [reading, (years, mm)]."""
    table = np.loadtxt(path, delimiter=",", skiprows=1) * [1, 1000 / CYCLES_A_YEAR, 1]
    return [table[table[:, 0] == number, 1:] for number in np.unique(table[:, 0])]


def growth(size_mm: np.ndarray | float, exponent: float) -> np.ndarray:
    """What Paris' law raises by the same amount in every year."""
    power = 1 - exponent / 2
    return (np.power(size_mm, power) - FIRST_MM**power) / power


def rates(curves: list[np.ndarray], exponent: float) -> np.ndarray:
    return np.array([growth(c[:, 1], exponent) @ c[:, 0] / (c[:, 0] @ c[:, 0]) for c in curves])


def fitted(curves: list[np.ndarray]) -> dict:
    def misfit(exponent: float) -> float:
        pairs = zip(curves, rates(curves, exponent), strict=True)
        return sum(((growth(c[:, 1], exponent) / rate - c[:, 0]) ** 2).sum() for c, rate in pairs)

    exponent = float(minimize_scalar(misfit, bounds=(2.5, 5)).x)
    intensity = STRESS_MPA * np.sqrt(np.pi)
    ln_c = np.log(rates(curves, exponent) / CYCLES_A_YEAR / intensity**exponent)
    return {
        "model": "paris",
        "initial_depth_mm": {"distribution": "normal", "mean": FIRST_MM, "sd": 0.05},
        "critical_depth_mm": CRITICAL_MM,
        "cycles_per_year": CYCLES_A_YEAR,
        "stress_mpa": STRESS_MPA,
        "exponent": exponent,
        "ln_c": {
            "distribution": "normal",
            "mean": float(ln_c.mean()),
            "sd": float(ln_c.std(ddof=1)),
        },
    }


def failure_year(curve: np.ndarray, exponent: float) -> float:
    """The readings stop short of the critical size, so the last two are continued to it."""
    (earlier, later), grown = curve[-2:, 0], growth(curve[-2:, 1], exponent)
    if curve[-1, 1] >= CRITICAL_MM:
        return float(
            np.interp(growth(CRITICAL_MM, exponent), growth(curve[:, 1], exponent), curve[:, 0])
        )
    return (
        later + (later - earlier) * (growth(CRITICAL_MM, exponent) - grown[1]) / np.diff(grown)[0]
    )


def judged(crack: dict, curve: np.ndarray, used: slice, method: dict) -> tuple[bool, ...]:
    """Whether the failure comes before the band or after it; a surprise; a warning of the error."""
    spec = {
        "horizon_years": 80,
        "discount": 1,
        "costs": {"failure": 1},
        "inspections": {"gauge": method},
        "repairs": {"replace": {"cost": 1}},
        "deterioration": {"crack": crack},
        "components": [{"name": "specimen"}],
        "limits": {"component_annual_failure_probability": 0.5},
        "system": {"type": "series"},
    }
    # A whole number would mean a year, and not a moment.
    rows = [[years + 1e-6, "specimen", "gauge", "detected", mm] for years, mm in curve[used]]
    with tempfile.TemporaryDirectory() as folder:
        with (records := Path(folder) / "records.csv").open("w", newline="") as file:
            csv.writer(file).writerows(
                [["year", "component", "action", "outcome", "size_mm"], *rows]
            )
        advice = advise(spec, records, float(rows[-1][0]), episodes=2)
    by_year = np.ravel(advice["forecast"]["without_plan"]["component_failure_probability"])
    low, high = np.interp([0.05, 0.95], by_year, advice["forecast"]["years"])
    failed = failure_year(curve, crack["exponent"])
    warned = any("sizing error" in warning for warning in advice["warnings"])
    return failed < low, failed > high, bool(advice["surprises"]), warned


def main(path: str, sizing_error_mm: str | None = None) -> None:
    curves = specimens(path)
    cracks = [
        fitted([c for n, c in enumerate(curves) if n % FOLDS != fold]) for fold in range(FOLDS)
    ]
    method = {"cost": 1, "detection": {"model": "exponential", "mean_mm": 0.1}}
    method |= {"sizing_error_mm": float(sizing_error_mm)} if sizing_error_mm else {}
    for name, used in READINGS.items():
        each = [judged(cracks[n % FOLDS], curve, used, method) for n, curve in enumerate(curves)]
        early, late, surprised, warned = np.array(each).T
        print(
            f"{name}: of {len(curves)}, {(~early & ~late).sum()} inside the band, "
            f"{early.sum()} before it and {late.sum()} after it. Of those outside, "
            f"{((early | late) & surprised).sum()} have a surprise ({(early & surprised).sum()} of "
            f"the early ones), and {((early | late) & warned).sum()} the warning"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
