"""Time and memory for one good at many prices, in synthetic experiments."""

import numpy as np
from against_released import compare
from common import record

import voucher_welfare as vw
from voucher_welfare.specs.names import parse_spec

SPECS = [
    "nonparametric",
    "nonparametric:no-income-effects",
    "separable",
    "separable:3",
    "separable:3:none",
    "own-price:2",
    "nonseparable:3",
]


def solve(count, spec):
    """The benefit of a price of 20, at the nearest shares, with one to five people at each price."""
    rng = np.random.default_rng(0)
    prices, sizes = np.sort(rng.uniform(10, 100, count))[::-1], rng.integers(1, 6, count)
    bought = rng.binomial(sizes, 1 - prices / 110) / sizes
    experiment = vw.Experiment.from_prices(np.c_[0 * prices, prices], np.c_[1 - bought, bought], sizes)
    benefit = vw.bounds(experiment, vw.Prices([0, 20]), parse_spec(spec), nearest=True).benefit
    assert abs(benefit.lower - 80 * (1 - 60 / 110)) < 4  # the area under the true demand


def main():
    rows = []
    for count, target, memory in (1000, "at most 1", None), (10_000, "at most 10", "at most 1"):
        for spec in SPECS:
            name = f"{count:,} prices: {parse_spec(spec)}"
            rows += compare(name, solve, count, spec, limit=2, target=target, memory=memory)[0]
    record("speed_prices", rows)


if __name__ == "__main__":
    main()
