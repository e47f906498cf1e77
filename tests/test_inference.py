"""Confidence intervals and the specification test."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import COSTS, numbers, people_market, random_policy, seeds
from scipy.stats import binomtest

import voucher_welfare as vw
from voucher_welfare.inference.draws import accepts
from voucher_welfare.inference.intervals import make_test
from voucher_welfare.inference.likelihood import Likelihood
from voucher_welfare.inference.subsamples import draw_subsamples
from voucher_welfare.inference.testing import stated_statistics
from voucher_welfare.model.parameters import welfare

MARKET, QUICK = vw.datasets.two_schools(), vw.Subsampling(draws=40)
SCHOOLS = pd.DataFrame(
    {
        "school": ["g", "n", "a", "b"],
        "sector": ["government", "non-participating", "participating", "participating"],
        "tuition": [None, None, 4000, 8000],
    }
)
specs = st.sampled_from([vw.Nonparametric(), vw.OwnPrice(2), vw.Separable(2), vw.Nonseparable(3)])


def students(market=MARKET):
    counts = (market.shares * np.array(market.n)[:, None]).round().astype(int).ravel()
    return pd.DataFrame({"school": np.repeat([*"gnab"] * 2, counts), "voucher": np.repeat([0, 1], market.n)})


def from_students(frame, **options):
    return vw.Experiment.from_frames(frame, SCHOOLS, voucher=3000, **options)


def sampled(seed, size=300):
    rng = np.random.default_rng(seed)
    market, _ = people_market(rng, 3)
    counts = np.array([rng.multinomial(size, shares) for shares in market.shares])
    return replace(market, shares=counts / size, n=(size, size)), random_policy(rng, market)


@settings(max_examples=10)
@given(seeds, specs, st.sampled_from(["benefit", "cost", "surplus"]))
def test_fast_path_equals_the_statement_on_the_same_draws(seed, spec, name):
    market, policy = sampled(seed)
    parameter, drawn = welfare(market, policy, COSTS)[name], draw_subsamples(market, 12, seed)
    test = make_test(market, spec, drawn, False, parameter)
    elsewhere = replace(
        market, shares=(market.shares + 0.05) / 1.25
    )  # gives a value that some demand attains
    theta = vw.bounds(elsewhere, policy, spec, COSTS, nearest=True).parameters[name].upper
    statistic, centre = test.statistic(theta / parameter.scale)
    stated, stated_draws = stated_statistics(market, spec, parameter, theta, drawn)
    assert statistic == pytest.approx(stated, rel=2e-3, abs=1e-3)
    assert [*test.draws(centre)] == pytest.approx(np.sort(stated_draws)[::-1], rel=5e-3, abs=2e-3)


@settings(max_examples=8)
@given(seeds, specs)
def test_the_test_changes_its_verdict_at_each_end(seed, spec):
    market, policy = sampled(seed)
    result = vw.bounds(market, policy, spec, COSTS, inference=QUICK)
    for name, parameter in welfare(market, policy, COSTS).items():
        lower, upper = result.parameters[name].ci
        if upper - lower > 1 and "test rejects" not in str(result):
            test, step = make_test(market, spec, QUICK.draw(market), True, parameter), (upper - lower) / 200
            values = np.array([lower - step, lower + step, upper - step, upper + step]) / parameter.scale
            assert [accepts(test, 0.95, value) for value in values] == [False, True, True, False]


def test_dc_reconstruction_is_near_the_published_intervals():
    dc, printed = vw.datasets.dc_osp(), vw.Subsampling(finite_correction=False)
    result = vw.bounds(dc, costs=COSTS, inference=printed)
    assert result.cost.ci == pytest.approx((-20, 300), abs=40)
    assert result.benefit.ci == pytest.approx((239, 5414), abs=65)
    assert vw.specification_test(dc, vw.OwnPrice(3), printed).pvalue < 0.01
    assert vw.specification_test(dc).pvalue == 1


def test_small_monte_carlo(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    from montecarlo_coverage import PROCEDURES, designs, run

    small = next(designs())
    found = {name: run(small, how, range(10, 50)) for name, how in PROCEDURES.items()}
    for name in "likelihood", "subsampling", "bootstrap":
        assert min(found[name][end] for end in ("lower", "upper", "cost")) >= 34
    assert found["printed"]["cost"] < found["subsampling"]["cost"] and found["likelihood"]["rejected"] <= 4


def test_same_answer_for_any_workers_and_on_a_dask_cluster():
    from dask.distributed import Client, LocalCluster

    def solve(jobs):
        how = replace(QUICK, jobs=jobs)
        return numbers(vw.bounds(MARKET, vw.Voucher(6000), vw.Nonseparable(3), COSTS, inference=how))

    alone = solve(1)
    np.testing.assert_array_equal(solve(2), alone)
    one, two = (numbers(vw.bounds(MARKET, inference=Likelihood(jobs=jobs))) for jobs in (1, 2))
    np.testing.assert_array_equal(one, two)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        np.testing.assert_array_equal(solve(None), alone)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_rows_counts_shares_order_and_currency_give_the_same_intervals():
    expected = numbers(vw.bounds(MARKET, inference=QUICK))
    rows = students().sample(frac=1, random_state=0)
    swapped = vw.Experiment.from_shares([8e9, 4e9], *MARKET.shares[:, [0, 1, 3, 2]], 3e9, MARKET.n)
    forms = [(from_students(rows), 1), (from_students(rows.value_counts().reset_index()), 1), (swapped, 1e6)]
    for market, rate in [*forms, (from_students(rows.assign(weight=7.5)), 1)]:
        np.testing.assert_allclose(numbers(vw.bounds(market, inference=QUICK)) / rate, expected, atol=0.5)


def standard_error(market, j=2):
    drawn = draw_subsamples(market, 3000, 0)
    return drawn.errors[:, 4 + j].std() / np.sqrt(drawn.size / drawn.subsample_size - 1)


def test_weights_and_clusters_give_the_sandwich_variance():
    rng, frame = np.random.default_rng(0), students()
    frame["weight"] = rng.lognormal(0, 0.6, len(frame))
    within_arms, across_arms = np.arange(len(frame)) // 5, np.arange(len(frame)) % 500 // 4
    for cluster in np.arange(len(frame)), within_arms, across_arms:
        market, won = from_students(frame.assign(cluster=cluster)), frame["voucher"] == 1
        score = won * frame["weight"] * ((frame["school"] == "a") - market.shares[1, 2])
        sandwich = np.sqrt((score.groupby(cluster).sum() ** 2).sum()) / frame["weight"][won].sum()
        assert standard_error(market) == pytest.approx(sandwich, rel=0.06)


def test_a_small_arm_keeps_its_own_variance():
    market = vw.Experiment.from_shares([4000, 8000], [0.4, 0.4, 0.1, 0.1], [0.25] * 4, 3000, (10**6, 80))
    assert standard_error(market) == pytest.approx(np.sqrt(0.25 * 0.75 / 80), rel=0.06)
    share = vw.demand_bounds(market, None, [2], inference=vw.Subsampling(draws=400))
    lower, upper = binomtest(20, 80).proportion_ci(method="wilson")
    assert lower - 0.05 < share.ci[0] < lower and upper - 0.02 < share.ci[1] < upper + 0.05


def test_small_arms_and_rare_choices_are_noted_or_refused():
    def lottery(sizes):
        return vw.Experiment.from_shares([4000], [0.9, 0.1, 0], [0.892, 0.1, 0.008], 3000, sizes)

    notes = " ".join(vw.bounds(lottery((100, 40)), inference=QUICK).notes)
    assert "Arm 1 has only 40 students" in notes and "2 of the alternatives had fewer than 10" in notes
    with pytest.raises(vw.InputError, match=r"only 4 in it chose 'school 1'.*Likelihood"):
        vw.bounds(lottery((10**6, 500)), inference=QUICK)


def test_shared_missing_choices_add_noise():
    frame = students()
    frame.loc[frame["school"].isin(["g", "n"]) & (frame.index % 4 > 0), "school"] = None
    assert standard_error(from_students(frame, missing="share"), j=1) > 1.5 * standard_error(MARKET, j=1)


@pytest.mark.parametrize(
    ("market", "message"),
    [
        (lambda: replace(MARKET, n=None), "Pass `n="),
        (lambda: replace(MARKET, n=(3, 2)), "Arm 1 has only 2 students"),
        (lambda: from_students(students().assign(cluster=np.arange(1000) // 125)), "only 4 clusters"),
        (lambda: from_students(students().assign(weight=np.r_[1e4, np.ones(999)])), "worth 1.1 of equal"),
    ],
)
def test_too_little_to_go_on_is_a_clear_error(market, message):
    with pytest.raises(vw.InputError, match=message):
        vw.bounds(market(), inference=QUICK)


def test_a_sample_below_the_papers_subsample_size_and_a_zero_voucher():
    tiny = vw.Experiment.from_shares([4000], [0.7, 0.1, 0.2], [0.4, 0.1, 0.5], 3000, n=(20, 20))
    share = vw.demand_bounds(tiny, None, [2], inference=vw.Subsampling())
    assert 0.15 < share.ci[0] < 0.35 and 0.65 < share.ci[1] < 0.85
    assert not numbers(vw.bounds(tiny, vw.Voucher(0), inference=QUICK)).any()


@pytest.mark.parametrize("options", [{"level": 95}, {"draws": 5}, {"seed": -1}, {"jobs": 0}])
def test_bad_settings(options):
    with pytest.raises(vw.InputError, match=f"`{next(iter(options))}`"):
        vw.Subsampling(**options)


LONG_RUN = """
import voucher_welfare as vw
try:
    vw.bounds(vw.datasets.dc_osp(), spec=vw.Nonseparable(3), inference=vw.Subsampling(draws=5000, jobs=2))
except KeyboardInterrupt:
    print("stopped")
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_an_interrupt_stops_the_workers():
    with subprocess.Popen([sys.executable, "-c", LONG_RUN], stdout=subprocess.PIPE, text=True) as process:
        try:
            workers = []
            while len(workers) < 2 and process.poll() is None:
                time.sleep(0.2)
                workers = [
                    one for one in psutil.Process(process.pid).children() if sum(one.cpu_times()[:2]) > 2
                ]
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].strip() == "stopped"  # the work would take many minutes
            assert not psutil.wait_procs(workers, timeout=10)[1]
        finally:
            process.kill()


def test_a_policy_compared_with_itself_has_intervals_of_zero():
    """The parameter is then rounding error, which makes the least-squares problems nearly singular."""
    dc, policy, inference = vw.datasets.dc_osp(), vw.Voucher(7500), vw.Subsampling(draws=40)
    result = vw.bounds(dc, policy, vw.Nonseparable(3), COSTS, versus=policy, inference=inference)
    assert np.abs(result.to_frame().to_numpy()).max() < 0.01
