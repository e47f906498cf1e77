"""Time of the decisions on the DC reconstruction, whose shares are synthetic."""

from common import record, row, timed

import voucher_welfare as vw

AMOUNTS = [1500, 3000, 4500, 6000, 7500, 9000, 12_000, 20_000]


def main():
    dc, costs, rows = vw.datasets.dc_osp(), vw.datasets.DC_COSTS, []
    for spec in vw.Nonparametric(), vw.Separable(2), vw.Nonseparable(3):
        for name, decide, question in [
            ("Value of public funds of 10,000", vw.mvpf, vw.Voucher(10_000)),
            ("Break-even costs and fees", vw.break_even, None),
            ("Best of eight amounts", vw.best_amount, AMOUNTS),
        ]:
            seconds, result = timed(decide, dc, question, spec, costs)
            assert not result.is_empty
            rows.append(row(f"{name}, DC, {spec}", seconds, "s"))
    record("speed_decisions", rows)


if __name__ == "__main__":
    main()
