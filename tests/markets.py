"""Random synthetic markets, shared by the tests."""

import numpy as np
from hypothesis import strategies as st

import voucher_welfare as vw
from voucher_welfare.model.people import simulate_people, willingness_to_pay

COSTS = vw.Costs(public=5355, admin=200)
seeds = st.integers(0, 2**32 - 1)


def numbers(result):
    return result.to_frame().to_numpy()


def assert_same(one, other, cents=0.01):
    np.testing.assert_allclose(numbers(one), numbers(other), rtol=0, atol=cents)


def assert_inside(inner, outer, slack=0.01):
    a, b = numbers(inner), numbers(outer)
    assert inner.is_empty or ((b[:, 0] - slack <= a[:, 0]) & (a[:, 1] <= b[:, 1] + slack)).all(), (a, b)


def random_tuition(rng, schools, step):
    return np.round(rng.uniform(0, 10_000, schools) / step) * step + np.r_[step, np.zeros(schools - 1)]


def people_market(rng, schools=3, step=500, size=400):
    """A lottery among simulated people with income effects, and the people."""
    tuition, voucher = random_tuition(rng, schools, step), step * round(rng.uniform(1500, 8000) / step)
    baseline = np.r_[0, 0, tuition]
    people = simulate_people(baseline, size, seed=rng.integers(2**32))
    shares = [people.demand(np.maximum(baseline - amount, 0)) for amount in (0, voucher)]
    return vw.Experiment.from_shares(tuition, *shares, voucher), people


def true_values(experiment, people, policy):
    """Benefit, cost and surplus, person by person."""
    base, cut = experiment.baseline, policy.cut(experiment)
    benefit = willingness_to_pay(people, base, cut).mean()
    before, after = (people.utility(prices).argmax(axis=1) for prices in (base, base - cut))
    paid = cut[after] + COSTS.admin * policy.covered(experiment)[after] + COSTS.public * (after == 0)
    cost = (paid - COSTS.public * (before == 0)).mean()
    return np.array([benefit, cost, benefit - cost])


def random_policy(rng, experiment, step=500):
    amount = step * round(rng.uniform(0, 12_000) / step)
    kind = rng.integers(4)
    if kind == 0:
        return vw.Prices(
            np.floor(experiment.baseline * rng.uniform(size=len(experiment.labels)) / step) * step
        )
    return vw.Voucher(amount, exclude_up_to=rng.choice(experiment.tuition) if kind == 1 else None)


def many_arms(rng, spread_evenly=False):
    """Any arms and alternatives, with or without outside options, under linear demand."""
    count, arms = rng.integers(2, 5), rng.integers(1, 4)
    top = rng.uniform(500, 9000, count) * np.r_[rng.random(count - 1) < 0.6, 1]
    x = np.vstack([np.ones(count), rng.uniform(size=(arms - 1, count))]) * (top > 0)
    flow = rng.uniform(size=(1 if spread_evenly else count, count)) * (1 - np.eye(count)) / count**2
    shares = 1 / count + x @ (flow - np.diag(flow.sum(axis=0))).T
    return vw.Experiment.from_prices(x * top, shares)
