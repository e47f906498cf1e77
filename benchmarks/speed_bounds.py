"""Time and memory of the point estimates. Every market but the DC reconstruction is drawn at random."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
from against_released import compare
from common import record

import voucher_welfare as vw
from voucher_welfare.specs.names import parse_spec

COSTS = vw.Costs(public=5355, admin=200)


def unrounded_market(schools):
    """A synthetic lottery with DC's sector shares and tuition in dollars and cents."""
    rng = np.random.default_rng(0)
    tuition = rng.lognormal(8.5, 0.48, schools).round(2)
    control = 0.079 * rng.dirichlet(np.full(schools, 2))
    added = rng.dirichlet(np.full(schools, 2)) * np.exp(-tuition / 4000)
    treated = control + 0.619 * added / added.sum()
    return vw.Experiment.from_shares(tuition, np.r_[0.901, 0.02, control], np.r_[0.288, 0.014, treated], 7500)


def solve(schools, spec, amount=7500, versus=None, exclude_up_to=None):
    policy, other = vw.Voucher(amount, exclude_up_to), versus and vw.Voucher(versus)
    result = vw.bounds(unrounded_market(schools), policy, parse_spec(spec), COSTS, other)
    assert not result.is_empty
    return result.to_frame().to_numpy()


def subsampled(schools):
    """Intervals by the only method that the release has."""
    vw.bounds(replace(unrounded_market(schools), n=(8000, 12_000)), inference=vw.Subsampling())


def demo():
    command = "from voucher_welfare.report.cli import main; main(['demo'])"
    subprocess.run([sys.executable, "-P", "-c", command], check=True, capture_output=True)


def main():
    rows = compare("Table 2's point estimates, from a cold start", demo, target="at most 1.5")[0]
    rows[0]["cause"] = "Most of it is loading the libraries."

    def add(measure, *arguments, **options):
        found, new, old = compare(measure, solve, *arguments, **options)
        if old.outcome == "finished":
            np.testing.assert_allclose(new.result, old.result, rtol=0, atol=0.01)
        rows.extend(found)

    for schools, target, memory in (680, "at most 1", None), (6800, "at most 15", "at most 1"):
        for amount, cutoff in (7500, None), (12_000, None), (9000, 4000):
            name = f"Nonparametric, {schools:,} tuitions, {vw.Voucher(amount, cutoff)}"
            options = {"limit": 20 if amount == 7500 else 4, "target": target, "memory": memory}
            add(name, schools, "nonparametric", amount, None, cutoff, **options)
    for schools, amount in (68, 3000), (680, 3000), (680, 10_000):
        name = f"Nonparametric, {schools} tuitions, {amount:,} against 7,500"
        add(name, schools, "nonparametric", amount, 7500, target="at most 10" if schools == 680 else "")
    for amount, limit in (7500, 25), (4000, 20), (11_250, 20):
        name = f"Nonseparable K=3, 680 tuitions, {vw.Voucher(amount)}"
        add(name, 680, "nonseparable:3", amount, limit=limit, target="at most 5", memory="at most 0.6")
        rows[-2]["cause"] = (
            "Each bound that the data do not fix takes some 25 rounds over the pairs of schools."
        )
    record("speed_bounds", [one | {"cause": one.get("cause", "")} for one in rows])


if __name__ == "__main__":
    main()
