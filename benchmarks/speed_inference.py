"""Time of the intervals, the sweeps and the tighter specifications on the DC reconstruction."""

import numpy as np
from common import record, row, timed

import voucher_welfare as vw

DC, DC_COSTS = vw.datasets.dc_osp(), vw.datasets.DC_COSTS
TEN = [
    vw.Nonparametric(),
    *(kind(k) for kind in (vw.OwnPrice, vw.Separable, vw.Nonseparable) for k in (1, 2, 3)),
]
TIGHTER = [
    vw.Separable(3, grid=None),
    vw.OwnPrice(3, grid=None),
    vw.Separable(degree=None),
    vw.Nonparametric(income_effects=False),
    vw.Nonseparable(3, grid=8, inner=True),
]


def table_2():
    vw.spec_table(DC, TEN, costs=DC_COSTS, inference=vw.Subsampling(finite_correction=False), jobs=2)


def intervals(spec):
    vw.bounds(DC, spec=spec, costs=DC_COSTS, inference=vw.Subsampling(jobs=2))


def figures_3_and_4():
    for versus in None, vw.Voucher(7500):
        vw.sweep_amounts(DC, np.arange(0, 12_001, 500), costs=DC_COSTS, versus=versus, jobs=2)
    vw.sweep_exclusions(DC, np.arange(0, 7501, 500), costs=DC_COSTS, jobs=2)


def main():
    rows = [row("Table 2 with 95% intervals and tests, 200 draws", timed(table_2)[0], "s", "at most 180")]
    for spec in vw.Nonparametric(), vw.Separable(3), vw.Nonseparable(3):
        rows.append(row(f"Three intervals: {spec}", timed(intervals, spec)[0], "s", "at most 45"))
    rows.append(row("The bounds of Figures 3 and 4", timed(figures_3_and_4)[0], "s", "at most 90"))
    for spec in TIGHTER:
        seconds, _ = timed(lambda spec=spec: vw.bounds(DC, spec=spec, costs=DC_COSTS, nearest=True))
        rows.append(row(f"Status quo bounds: {spec}", seconds, "s", "at most 10"))
    record("speed_inference", rows)


if __name__ == "__main__":
    main()
