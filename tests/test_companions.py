"""Every result of the three companion models is used in the same way."""

import pickle
from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import voucher_welfare as vw
from voucher_welfare import competition, peers, teachers

pytestmark = pytest.mark.filterwarnings("ignore::voucher_welfare.support.checks.Notice")  # tiny samples
COSTS = competition.SchoolCosts({"constant": 300}, {"constant": 600}, {}, 150, 150, 2000, 4)
TRUTH = teachers.example_parameters(types=1)
OWN = replace(teachers.simulated_markets(households=60, graduates=20, markets=1), simulated=False)


@cache
def markets():
    return competition.simulate_markets(3, students=600, schools=60, costs=COSTS)


def skimming(**options):
    world = peers.simulate_students(1500)
    return peers.estimate(world.students, **world.columns | {"traits": ["grades", "log_income"]}, **options)


@cache
def moments():
    sample = teachers.simulate(teachers.simulated_markets(households=300, graduates=600, markets=6), TRUTH)
    hold = [name for name in TRUTH.values if not name.startswith(("cost.", "taste.const"))]
    return teachers.estimate(sample, TRUTH, hold=hold)


# Each result, and a word that must reach every form of it.
RESULTS = {
    "equilibrium": (lambda: competition.equilibrium(markets(), 1220, 717), "would switch"),
    "search": (lambda: competition.find_equilibria(markets(), 1220, 0, starts=2), "Simulated"),
    "grid": (lambda: competition.counterfactuals(markets(), 600, 0), "Simulated"),
    "quality": (lambda: competition.estimate_quality(markets(), []), "Simulated"),
    "demand": (lambda: competition.estimate_demand(markets(), school_traits=["public"]), "Simulated"),
    "costs": (
        lambda: competition.estimate_costs(markets(), 1220, 717, cost_traits=[], fixed_traits=[]),
        "known",
    ),
    "peers": (skimming, "simulated"),
    "bootstrap": (lambda: skimming(inference=peers.Bootstrap(3)), "too few"),
    "curve": (lambda: skimming(model=peers.Unobservables(nodes=4)), "simulated"),
    "parameters": (lambda: TRUTH, "invented"),
    "sorting": (lambda: teachers.equilibrium(OWN, TRUTH), "invented"),
    "reform": (lambda: teachers.counterfactual(OWN, TRUTH, teachers.Reform(voucher=0.3)), "invented"),
    "moments": (moments, "invented"),
    "teachers' costs": (lambda: teachers.estimate_costs(moments()), "invented"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_draws_and_exports_with_its_notes(name, tmp_path):
    make, word = RESULTS[name]
    result = pickle.loads(pickle.dumps(make()))
    table = result.to_frame()
    assert isinstance(table, pd.DataFrame) and len(table) and word in " ".join(table.attrs["notes"])
    assert "lower" not in table or {"estimate", "std_error", "upper"} < set(table)
    assert word in repr(result) and word in result._repr_html_()
    for write, path in (vw.to_csv, tmp_path / "a.csv"), (vw.to_latex, tmp_path / "a.tex"):
        write(result, path)
        assert word in path.read_text("utf-8")
    figure = result.plot().figure
    assert figure.axes[0].has_data()
    plt.close(figure)
