"""Time and length of each method's intervals, and the time of the sweeps and the tighter specifications."""

import time
from dataclasses import replace

import numpy as np
from against_released import ROOT, released_code, run
from causaldata import thornton_hiv
from common import record, row, timed
from scipy.stats import chi2
from speed_bounds import subsampled, unrounded_market

import voucher_welfare as vw
from voucher_welfare.inference.methods import METHODS
from voucher_welfare.inference.protocol import ask
from voucher_welfare.model.parameters import benefit

DC, DC_COSTS, CUBIC = vw.datasets.dc_osp(), vw.datasets.DC_COSTS, vw.Nonseparable(3)
TEN = [
    vw.Nonparametric(),
    *(kind(k) for kind in (vw.OwnPrice, vw.Separable, vw.Nonseparable) for k in (1, 2, 3)),
]
CAUSE = "Each of the six ends is a series of fits to all 1,364 shares."
TIGHTER = [
    vw.Separable(3, grid=None),
    vw.OwnPrice(3, grid=None),
    vw.Separable(degree=None),
    vw.Nonparametric(income_effects=False),
    vw.Nonseparable(3, grid=8, inner=True),
]


def thornton():
    """Thornton's incentives to collect a test result, as price reductions from the largest of them."""
    people = thornton_hiv.load_pandas().data.dropna(subset=["tinc", "got"])
    return vw.Experiment.from_frames(
        people.assign(price=people.tinc.max() - people.tinc, choice=people.got)[["price", "choice"]]
    )


def profile_margins(experiment, result):
    """The benefit's margins if the likelihood ratio's critical value is always the textbook one."""
    question, ends = ask(experiment, result.spec, benefit(experiment, result.policy)), result.benefit
    test = METHODS["likelihood"]().tester(replace(question, parts=()))[0]
    return [
        question.scale * test(question).reach(end / question.scale, direction, chi2.ppf(0.95, 1))
        for end, direction in ((ends.lower, -1), (ends.upper, 1))
    ]


def compare_methods():
    """For each data set and method, the benefit's margins and the CPU seconds for all three intervals."""
    cases = {
        "DC, nonparametric": (DC, {"costs": DC_COSTS}),
        "DC, nonseparable": (DC, {"costs": DC_COSTS, "spec": CUBIC}),
        "Exxon Valdez": (vw.datasets.exxon_valdez(), {}),
        "Bed nets": (vw.datasets.bed_nets(), {}),
        "Thornton": (thornton(), {}),
        "Stoves": (vw.datasets.cookstoves(), {}),
    }
    found = {}
    for name, (experiment, options) in cases.items():
        for method, how in METHODS.items():
            if (name, method) == ("DC, nonseparable", "bootstrap"):  # it alone would take a minute
                continue
            start = time.process_time()
            try:
                result = vw.bounds(experiment, nearest=True, inference=how(jobs=1), **options)
            except vw.InputError:
                found[name, method] = {}
                continue
            ends, seconds = result.benefit, time.process_time() - start
            found[name, method] = {
                "below": ends.lower - ends.ci[0],
                "above": ends.ci[1] - ends.upper,
                "seconds": seconds,
            }
        if experiment is not DC:
            found[name, "profile"] = dict(zip(("below", "above"), profile_margins(experiment, result)))
    record(
        "inference_methods", [{"data": name, "method": method} | one for (name, method), one in found.items()]
    )
    return found


def city(spec):
    """A sample of 20,000 students from a synthetic market with 680 schools."""
    market, sizes = unrounded_market(680), np.array([8000, 12_000])
    shares = np.random.default_rng(0).multinomial(sizes, market.shares) / sizes[:, None]
    sample = replace(market.with_observed(shares), n=tuple(sizes.tolist()))
    vw.bounds(sample, spec=spec, costs=DC_COSTS, nearest=True, inference=METHODS["likelihood"](jobs=2))


def table_2(inference):
    vw.spec_table(DC, TEN, costs=DC_COSTS, inference=inference, jobs=2)


def figures_3_and_4():
    for versus in None, vw.Voucher(7500):
        vw.sweep_amounts(DC, np.arange(0, 12_001, 500), costs=DC_COSTS, versus=versus, jobs=2)
    vw.sweep_exclusions(DC, np.arange(0, 7501, 500), costs=DC_COSTS, jobs=2)


def main():
    seconds, rows = {key: one.get("seconds") for key, one in compare_methods().items()}, []
    for name in "DC, nonparametric", "DC, nonseparable":
        ours, theirs = seconds[name, "likelihood"], seconds[name, "subsampling"]
        rows.append(row(f"{name}: three likelihood-ratio intervals, one core", ours, "s", "at most 1.5"))
        rows.append(
            row(f"{name}: subsampling over the likelihood ratio", theirs / ours, "times", "at least 5")
        )
    rows.append(
        row(
            "Stoves: three likelihood-ratio intervals, one core",
            seconds["Stoves", "likelihood"],
            "s",
            "at most 3",
        )
    )
    for how, limit in (METHODS["likelihood"](), 12), (vw.Subsampling(finite_correction=False), 180):
        rows.append(
            row(
                f"Table 2 with intervals and tests, by {how}", timed(table_2, how)[0], "s", f"at most {limit}"
            )
        )
    old = run(released_code(), subsampled, (680,), limit=120)
    before = "refused" if old.outcome == "refused" else f"{old.seconds:.3g} {old.unit}"
    for spec, limit in (vw.Nonparametric(), 10), (CUBIC, 60):
        name = f"Three likelihood-ratio intervals, 680 schools: {spec}"
        found = run(ROOT, city, (spec,), limit=90)
        rows.append(row(name, found.seconds, found.unit, f"at most {limit}"))
        rows[-1] |= {"cause": CAUSE, "released": before}
    rows.append(row("The bounds of Figures 3 and 4", timed(figures_3_and_4)[0], "s", "at most 90"))
    for spec in TIGHTER:
        taken, _ = timed(lambda spec=spec: vw.bounds(DC, spec=spec, costs=DC_COSTS, nearest=True))
        rows.append(row(f"Status quo bounds: {spec}", taken, "s", "at most 10"))
    record("speed_inference", rows)


if __name__ == "__main__":
    main()
