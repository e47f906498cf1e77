"""Time of the decisions on the DC reconstruction, whose shares are synthetic, and on the cookstoves."""

from functools import partial

import pandas as pd
from common import record, row, timed

import voucher_welfare as vw

AMOUNTS = [1500, 3000, 4500, 6000, 7500, 9000, 12_000, 20_000]
ARMS = [500, 1000, 1500, 2000, 2500, 3000, 4000, 5000, 6000, 10_000]


def with_missing(dc):
    """The reconstruction as whole students, with a further tenth of each arm's choices missing."""
    sectors = ["government", "non-participating", *["participating"] * len(dc.tuition)]
    schools = pd.DataFrame({"school": dc.labels, "sector": sectors, "tuition": dc.baseline})
    arms = [
        pd.DataFrame(
            {"voucher": arm, "school": [*dc.labels, None], "count": [*(n * shares).round(), n // 10]}
        )
        for arm, (n, shares) in enumerate(zip(dc.n, dc.shares))
    ]
    return vw.Experiment.from_frames(pd.concat(arms), schools, dc.voucher, missing="bound")


def distribution(experiment, **options):
    result = vw.willingness_to_pay(experiment, nearest=True, **options)
    result.band()
    return result


def main():
    dc, costs, tests = vw.datasets.dc_osp(), vw.datasets.DC_COSTS, vw.Likelihood()
    calls = []
    for spec in vw.Nonparametric(), vw.Separable(2), vw.Nonseparable(3):
        for name, decide, question in [
            ("Value of public funds of 10,000", vw.mvpf, vw.Voucher(10_000)),
            ("Break-even costs and fees", vw.break_even, None),
            ("Best of eight amounts", vw.best_amount, AMOUNTS),
        ]:
            calls.append((f"{name}, DC, {spec}", partial(decide, dc, question, spec, costs), ""))
    halves, quick, each = dict.fromkeys("ab", dc), "under 5 s", {"costs": costs, "inference": tests}
    calls += [
        (
            "Best of eight amounts, pairs only, DC",
            partial(vw.best_amount, dc, AMOUNTS, costs=costs, joint=False),
            "",
        ),
        ("Value of public funds with intervals, DC", partial(vw.mvpf, dc, **each), ""),
        ("Break-even values with intervals, DC", partial(vw.break_even, dc, **each), ""),
        (
            "Break-even with missing choices, DC",
            partial(vw.break_even, with_missing(dc), costs=costs, nearest=True),
            quick,
        ),
        ("Willingness to pay and its band, DC", partial(distribution, dc), quick),
        ("Willingness to pay with intervals, DC", partial(vw.willingness_to_pay, dc, inference=tests), quick),
        ("Two groups, each the size of DC", partial(vw.stratified_bounds, halves, costs=costs), quick),
        ("Two groups with intervals", partial(vw.stratified_bounds, halves, **each), quick),
        ("Next arm, ten candidates, DC", partial(vw.next_arm, dc, ARMS, costs=costs), "under 20 s"),
        (
            "Next arm, ten candidates, DC, Separable, K=2",
            partial(vw.next_arm, dc, ARMS, spec=vw.Separable(2)),
            "",
        ),
        ("Sample size, DC", partial(vw.sample_size, dc, costs=costs), quick),
        (
            "Willingness to pay and its band, 455 stove prices",
            partial(distribution, vw.datasets.cookstoves()),
            "",
        ),
    ]
    rows = []
    for name, call, target in calls:
        seconds, result = timed(call)
        assert not result.is_empty
        rows.append(row(name, seconds, "s", target))
    record("speed_decisions", rows)


if __name__ == "__main__":
    main()
