"""Time of the cream-skimming estimators on simulated students, at the paper's size and at ten times that.

An optional argument sets the number of bootstrap draws.
"""

import sys
from functools import partial

from common import record, row, timed

from voucher_welfare import peers

STUDENTS = 16_483

# Each estimator: the population's settings, the model, and the most seconds it may take.
ESTIMATORS = {
    "basic estimate": ({}, None, 2),
    "peers affect choice": ({"strength": 4}, peers.PeerChoice(["area_income"]), 180),
    "unobserved traits, 7 values of g": ({"g": 1}, peers.Unobservables(), 180),
}


def seconds(world, **options):
    return timed(partial(peers.estimate, world.students, **world.columns, **options))[0]


def main(draws=1000):
    world, name = peers.simulate_students(STUDENTS), f"Cream skimming, {STUDENTS:,} students"
    rows = [row(f"{name}, first estimate, with the regression libraries' import", seconds(world), "s")]
    for label, (settings, model, limit) in ESTIMATORS.items():
        once, tenfold = (
            seconds(peers.simulate_students(k * STUDENTS, **settings), model=model) for k in (1, 10)
        )
        rows.append(row(f"{name}, {label}", once, "s", f"at most {limit}"))
        rows.append(
            row(f"Cream skimming, ten times the students, {label}", tenfold / once, "times", "about 10")
        )
    spent = seconds(world, inference=peers.Bootstrap(draws, jobs=2))
    rows.append(
        row(f"{name}, {draws:,} bootstrap draws on two workers", spent, "s", f"at most {0.3 * draws:g}")
    )
    record("speed_peers", rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
