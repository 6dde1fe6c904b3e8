"""Corrosion and sampled paths against independent sampling, as docs/results.md gives it.

    python benchmarks/law_accuracy.py

The cases and the reference are those of the tests, with more samples.
"""

import sys
from pathlib import Path

import numpy as np

from imp_gym import Filter

TESTS = Path(__file__).parents[1] / "tests"
sys.path += [str(TESTS / "support"), str(TESTS / "inference")]


def largest_error(found: np.ndarray, expected: np.ndarray) -> float:
    notable = expected > 1e-5
    return float(np.abs(found[notable] / expected[notable] - 1).max())


def main() -> None:
    import test_sample_filter as cases
    from sampled_walls import probabilities, walls

    print("| law | `Filter` | the continuous model |\n|---|---|---|")
    for name, law in cases.LAWS.items():
        spec, errors = walls(law()), []
        for records in cases.RECORDS.values():
            expected = probabilities(spec, records, cases.TIMES, True, 2**22)[0]
            ahead = Filter(spec, cases.history_of(records)).predict().component
            yearly = largest_error(ahead[np.subtract(cases.TIMES, 18)], expected)
            expected = probabilities(spec, records, cases.TIMES, False, 2**22)[0]
            found = cases.risk_of(spec, records).probabilities(cases.TIMES).component
            errors.append((yearly, largest_error(found, expected)))
        print(f"| {name} |", *(f"{error:.1%} |" for error in np.max(errors, 0)), flush=True)


if __name__ == "__main__":
    main()
