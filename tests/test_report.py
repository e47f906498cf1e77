"""Tables, sweeps, plots, exports and the report, on small invented markets."""

import csv
import io
import math
import os
import re
from dataclasses import dataclass, replace
from html.parser import HTMLParser
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pypandoc
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import voucher_welfare as vw
from voucher_welfare.decisions.sweeps import sweep_amounts, sweep_costs, sweep_exclusions
from voucher_welfare.decisions.tables import spec_table
from voucher_welfare.inference.intervals import Subsampling
from voucher_welfare.inference.methods import make_method
from voucher_welfare.model.experiment import Experiment, two_schools
from voucher_welfare.model.policies import Costs, Prices, Voucher
from voucher_welfare.model.subsidies import TuitionShare
from voucher_welfare.report.answer import answer, rejections, rests_on, words_for
from voucher_welfare.report.demand_curve import plot_demand_curve
from voucher_welfare.report.export import to_csv, to_latex, write_files
from voucher_welfare.report.findings import Finding, describe, headline, sweep_findings
from voucher_welfare.report.page import REPORT_FILES, write_report
from voucher_welfare.report.plots import plot_enrolment, plot_specs, plot_sweep, tuition_bins
from voucher_welfare.report.study import Plan, further_tasks, run_study
from voucher_welfare.report.tables import format_table
from voucher_welfare.solve.engine import bounds
from voucher_welfare.specs.nonparametric import Nonparametric
from voucher_welfare.specs.own_price import OwnPrice
from voucher_welfare.specs.separable import Separable
from voucher_welfare.specs.specification import Specification
from voucher_welfare.support.checks import InputError, SizeError

MARKET, COSTS, FREE = two_schools(), Costs(5355, 200), Nonparametric()
NAMES = ["<script>alert(1)</script>", "=1+1", "A & B_1", "$x$", r"[50%] \input{x} #~^", "{{ 7 * 7 }}"]


def axes():
    return Figure().subplots()


def test_sweeps_agree_with_single_calls():
    spec = Separable(2)
    dearer = Experiment.from_shares([4300, 8300], *MARKET.shares, voucher=3000)
    pairs = [
        (
            sweep_amounts(MARKET, [5000], spec, versus=Voucher(1000), exclude_up_to=4000, costs=COSTS),
            bounds(MARKET, Voucher(5000, 4000), spec, COSTS, Voucher(1000)),
        ),
        (
            sweep_exclusions(MARKET, [4000], spec, costs=COSTS),
            bounds(MARKET, Voucher(3000, 4000), spec, COSTS),
        ),
        (sweep_costs(MARKET, spec, admin=[50], costs=COSTS), bounds(MARKET, None, spec, Costs(5355, 50))),
        (sweep_costs(MARKET, spec, fees=[300], policy=Voucher(5000)), bounds(dearer, Voucher(5000), spec)),
    ]
    for frame, result in pairs:
        assert np.allclose(frame[["lower", "upper"]], result.to_frame())


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: spec_table(MARKET, []), "`specs` is empty"),
        (lambda: spec_table(MARKET, "separable"), "must be a specification"),
        (lambda: spec_table(MARKET, FREE, jobs=0), "`jobs`"),
        (lambda: sweep_amounts(MARKET, []), "no values"),
        (lambda: sweep_amounts(MARKET, 3000), "list of numbers"),
        (lambda: sweep_amounts(MARKET, [1, -1]), "negative"),
        (lambda: sweep_exclusions(replace(MARKET, voucher=None), [0]), "pass `amount`"),
        (lambda: sweep_costs(MARKET), "exactly one"),
        (lambda: plot_sweep(spec_table(MARKET, FREE)), "plot_specs"),
        (lambda: plot_specs(spec_table(MARKET, FREE), "profit"), "holds benefit"),
        (lambda: plot_enrolment(MARKET, bins=[0, 5000]), "highest tuition"),
        (lambda: to_csv([1, 2]), "to_frame"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_plots_draw_the_table_and_change_no_setting():
    before, ax = dict(mpl.rcParams), axes()
    frame = sweep_amounts(MARKET, [3000, 0], [FREE, OwnPrice(1)], inference=Subsampling(0.8, draws=9))
    assert plot_sweep(frame, "benefit", ax=ax, unit="$", title=r"$\bad$") is ax
    ax.figure.savefig(io.BytesIO())  # raises if the title is read as mathematics
    rows = frame.query("parameter == 'benefit'").iloc[[1, 0]]
    drawn = np.array([line.get_ydata() for line in ax.lines[1:5]]).T
    assert np.allclose(drawn, rows[["lower", "upper", "ci_lower", "ci_upper"]])
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == [str(FREE), f"{OwnPrice(1)}: empty", "80% confidence interval"]
    assert dict(mpl.rcParams) == before


@given(
    st.lists(st.integers(0, 20_000), min_size=1, max_size=6), st.integers(0, 9000), st.sampled_from([1e-3, 1])
)
def test_every_school_is_in_its_bin(tuition, voucher, unit):
    even = np.full(len(tuition) + 2, 1 / (len(tuition) + 2))
    market = Experiment.from_shares(np.multiply(tuition, unit), even, even, voucher * unit)
    edges, inside = tuition_bins(market, 15)
    assert (inside.sum(axis=1) == 1).all() and len(edges) <= 17
    assert (inside @ edges[:-1] <= market.tuition).all() and (
        market.tuition <= inside @ edges[1:] + 1e-6
    ).all()


def test_a_table_is_read_back_from_its_csv():
    table = spec_table(MARKET, [FREE, OwnPrice(1)], costs=Costs(1000))
    back = pd.read_csv(io.StringIO(to_csv(table)))
    assert np.allclose(back["lower"], table["lower"], 1e-14, 0, equal_nan=True)
    assert str(format_table(back)) == str(format_table(table))


@given(st.text("=+-@\t\r\n ,;\"'a1(", min_size=1))
def test_no_csv_cell_is_a_formula(text):
    (header,), (cell,) = csv.reader(io.StringIO(to_csv(pd.DataFrame({text: [text]})), newline=""))
    assert header == cell and cell in (text, "'" + text)
    assert not cell.lstrip().startswith(("=", "+", "-", "@")) or not cell.strip("-1,")


def test_latex_prints_names_as_typed():
    latex = to_latex(pd.DataFrame({"school": NAMES, "n": 1}))
    printed = pypandoc.convert_text(latex, "plain", "latex", extra_args=["--wrap=none", "--fail-if-warnings"])
    assert [name for name in NAMES if name not in printed] == []


def test_an_interrupted_write_leaves_the_old_files(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    write = Path.write_bytes

    def interrupted(path, data):
        write(path, data[:1])
        if path.name == "b":
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, {"a": "new", "b": "new"}, overwrite=True)
    assert os.listdir(tmp_path) == ["a"] and (tmp_path / "a").read_text() == "old"


def found(lower, upper, ci=(math.nan, math.nan), pvalue=1.0, name="A", distance=0.0):
    return Finding(name, lower, upper, *ci, 0.95, pvalue, distance)


@pytest.mark.parametrize(
    "findings, words",
    [
        ([found(1, 2, (0.5, 3))], "is positive under A. This holds"),
        ([found(1, 2, (-1, 3))], "however, the sign is not settled"),
        ([found(-2, 0, (-3, 0))], "is negative or zero under A. This holds"),
        ([found(-1, 2, (-2, 3))], "not settled: it may be a gain or a loss"),
        ([found(1, 2, (-1, 3)), found(1, 2, (1, 3), name="B")], "established only under B"),
        (
            [found(1, 2, (1, 3)), found(-2, -1, (-3, -1), name="B")],
            "positive under A. It is negative under B",
        ),
        ([found(1, 2, pvalue=0.0, distance=0.1)], "No specification"),
        ([found(1, 2, (1, 3), pvalue=0.4, distance=0.01)], "had to be moved"),
        ([found(math.nan, math.nan, (1, 3), pvalue=0.4)], "could be chance. By the confidence intervals"),
    ],
)
def test_headline(findings, words):
    assert words in headline(findings)


@given(st.lists(st.integers(-3, 3), min_size=4, max_size=4).map(sorted))
def test_a_sentence_never_claims_more_than_its_numbers(values):
    ci_lower, lower, upper, ci_upper = values
    said = describe(found(lower, upper, (ci_lower, ci_upper)))
    assert ("so it is positive." in said) == (lower > 0) and ("so it is negative." in said) == (upper < 0)
    assert "That holds" not in said or ci_lower >= 0 or ci_upper <= 0


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_report_is_self_contained_and_text_stays_text(tmp_path):
    shares = [0.65, 0.05, *[0.05] * 6], [0.36, 0.04, *[0.1] * 6]
    market = Experiment.from_shares([2000] * 3 + [5000] * 3, *shares, voucher=3000, labels=NAMES)
    market, text = replace(market, notes=tuple(NAMES)), r"<b>$\bad$"
    options = {"policy": TuitionShare(0.5), "costs": COSTS, "amounts": [0, 3000], "title": text, "unit": text}
    page = Page(write_report(market, tmp_path, FREE, **options))
    absent = {name.split(".")[0] for name in set(REPORT_FILES) ^ set(os.listdir(tmp_path))}
    assert absent == {"demand", "groups", "missing", "strata", "sweep_unit_cost"}
    assert not page.tags & {"script", "b", "link"} and {*NAMES, text} <= set(page.texts)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert "'=1+1" in pd.read_csv(tmp_path / "shares.csv")["alternative"].tolist()
    assert all("=1+1" in path.read_text("utf-8") for path in tmp_path.glob("*.csv"))  # the notes travel
    assert all(path.read_bytes().startswith(b"%PDF") for path in tmp_path.glob("*.pdf"))


def test_report_on_three_arms_without_a_voucher(tmp_path):
    nets = Experiment.from_prices(
        [[0, 6], [0, 3], [0, 0]], [[0.9, 0.1], [0.6, 0.4], [0.1, 0.9]], government=[]
    )
    page = Page(write_report(nets, tmp_path, FREE, inference=None))
    ratio = pd.read_csv(tmp_path / "mvpf.csv").set_index("parameter").loc["mvpf"]
    assert not re.search("(?i)pupil|famil|tuition|arm 2", " ".join(page.texts))
    assert (tmp_path / "demand.pdf").exists() and not (tmp_path / "enrolment.pdf").exists()
    assert "Price 3" in page.texts and [ratio["lower"], ratio["upper"]] == pytest.approx([0.25, 1])


@dataclass(frozen=True)
class TooLarge(Specification):
    def __str__(self):
        return "Too large"

    def statement(self, market, parameters):
        raise SizeError("It needs too many unknowns.")


def test_a_specification_past_its_limit_leaves_a_stated_gap():
    study = run_study(Plan(MARKET, (TooLarge(), OwnPrice(1)), Voucher(3000), COSTS))
    assert study.gaps == ["The bounds for Too large could not be computed. It needs too many unknowns."]


def test_a_rejected_specification_is_marked_and_decides_nothing():
    study = run_study(Plan(MARKET, (OwnPrice(1),), Voucher(3000), COSTS, Subsampling(0.8, draws=9), True))
    (label,) = plot_specs(study.table, ax=axes()).get_yticklabels()
    assert study.table["lower"].notna().all() and not study.parts and label.get_text().endswith("rejected")


def opening(plan):
    study = run_study(plan, jobs=1)
    words = words_for(plan, "dollars")
    return study, " ".join(rejections(study) + answer(study, words)), rests_on(study, words)


def test_any_result_is_saved_with_its_notes():
    class Companion:
        notes = ("The coefficients are 100% invented.",)

        def to_frame(self):
            return pd.DataFrame({"estimate": [1234.5678, 0.00123456]}, pd.Index(["a", "b"], name="what"))

    back = pd.read_csv(io.StringIO(to_csv(Companion())))
    assert back["estimate"].tolist() == [1234.5678, 0.00123456] and set(back["notes"]) == {*Companion.notes}
    latex = to_latex(Companion())
    assert "a & 1,235" in latex and "b & 0.001235" in latex and r"100\% invented" in latex
    assert "No demand fits" in to_csv(bounds(MARKET, spec=OwnPrice(1)))


def test_a_long_latex_table_keeps_every_row():
    latex = to_latex(pd.DataFrame({"school": [f"S{k}" for k in range(80)], "n": 1}))
    printed = pypandoc.convert_text(latex, "plain", "latex").split()
    assert "longtable" in latex and {f"S{k}" for k in range(80)} <= set(printed)


def test_the_demand_curve_s_band_has_the_bounds_as_its_areas():
    prices, buying = np.array([9, 5, 4, 0]), np.array([0.1, 0.5, 0.3, 0.8])
    nets = Experiment.from_prices(np.c_[0 * prices, prices], np.c_[1 - buying, buying], [10, 30, 90, 20])
    circles, band = plot_demand_curve(nets, ax=axes()).collections
    assert np.allclose(circles.get_sizes() / circles.get_sizes()[0], [1, 3, 9, 2])
    x, y = band.get_paths()[0].vertices.T
    benefit = bounds(nets, Prices([0, 0]), nearest=True).benefit
    assert abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 200 == pytest.approx(benefit.upper - benefit.lower)


def test_no_verdict_rests_on_an_impossible_bound():
    steep = Experiment.from_prices([[0, 10_000], [0, 8000]], [[1, 0], [0.97, 0.03]])
    study, said, _ = opening(Plan(steep, (Separable(4),), Prices([0, 8000])))
    assert "cannot say" in said and "grid=None" in said and not study.parts
    assert study.table["lower"].iloc[0] == pytest.approx(-220, abs=1)  # the paper's number stays
    _, said, _ = opening(Plan(steep, (Separable(4), FREE), Prices([0, 8000]), amounts=[0]))
    assert "worth between 0 and 60 dollars" in said


def test_the_sweep_over_amounts_has_its_own_intervals_and_other_specifications_can_be_left_out():
    method, amounts = make_method("likelihood"), [0, 2000]
    plan = Plan(
        MARKET, (Separable(2), FREE), Voucher(3000), COSTS, method, amounts=amounts, headline_only=True
    )
    study = run_study(plan, jobs=1)
    direct = sweep_amounts(MARKET, amounts, FREE, costs=COSTS, inference=method, intervals_for=("surplus",))
    (borrowed,), columns = study.parts["amounts"], ["lower", "upper", "ci_lower", "ci_upper", "level"]
    assert list(borrowed) == list(direct) and "under one specification (Nonparametric)" in study.gaps[0]
    assert np.allclose(borrowed[columns], direct[columns], atol=0.01, equal_nan=True)


def test_a_rejection_is_said_first_and_leaves_no_answer():
    backwards = Experiment.from_prices([[0, 6], [0, 0]], [[0.3, 0.7], [0.7, 0.3]], [500, 500])
    study, said, _ = opening(
        Plan(backwards, (FREE,), Prices([0, 0]), Costs(), make_method("likelihood"), True)
    )
    assert said.startswith("The data reject the model") and "cannot say" in said and not study.parts


@pytest.mark.parametrize(
    "public, verdict, tipping",
    [
        (
            5355,
            "between 349 and 979 dollars: a gain",
            "gain is no longer certain if a government school place costs less than 3,610",
        ),
        (
            2000,
            "it could be a gain or a loss",
            "gain would be certain if a government school place costs more than 3,610",
        ),
        (
            100,
            "between −702 and −72 dollars: a loss",
            "loss is no longer certain if a government school place costs more than 460",
        ),
        (0, "not yet a verdict", "more than 460"),
    ],
)
def test_the_opening_gives_the_verdict_and_where_it_turns(public, verdict, tipping):
    """The surplus is [−722, −92] plus a fifth of the public cost."""
    _, said, rests = opening(Plan(MARKET, (FREE,), Voucher(3000), Costs(public, 200), amounts=[0]))
    assert verdict in said and tipping in rests[0]


def test_report_with_strata_groups_and_missing_choices(tmp_path):
    counts = {  # in private school, in a government school, not found
        ("A", "won"): (640, 150, 10),
        ("A", "lost"): (100, 90, 10),
        ("B", "won"): (60, 135, 5),
        ("B", "lost"): (40, 720, 40),
    }
    rows = [(*key, school, n) for key, row in counts.items() for school, n in zip(["Ash", "City", None], row)]
    students = pd.DataFrame(rows, columns=["stratum", "voucher", "school", "count"])
    students["site"] = students["stratum"].map({"A": "North", "B": "<b>South"})
    schools = pd.DataFrame(
        {"school": ["City", "Ash"], "sector": ["government", "participating"], "tuition": [0, 4000]}
    )
    lottery = Experiment.from_frames(students, schools, 4000, columns={"group": "site"}, missing="bound")
    method = make_method("likelihood")
    page = Page(
        write_report(lottery, tmp_path, FREE, costs=Costs(5000), inference=method, amounts=[0, 4000], jobs=1)
    )
    assert pd.read_csv(tmp_path / "strata.csv")["Odds of winning"].tolist() == [0.8, 0.2]
    groups = pd.read_csv(tmp_path / "groups.csv", index_col=[0, 1])
    assert groups.loc[("North", "benefit"), ["lower", "upper"]].tolist() == pytest.approx([2000, 3250])
    assert {"Who gains most?", "Could the missing choices change the answer?"} <= set(page.texts)
    assert "b" not in page.tags and (tmp_path / "missing.pdf").exists()
    for name in "mvpf", "break_even", "best_amount", "sweep_amounts", "sweep_public":
        assert pd.read_csv(tmp_path / f"{name}.csv")["ci_lower"].notna().any(), name


def test_the_opening_says_how_different_the_missing_would_have_to_be():
    """The least surplus is 150 P − 70, where P = 0.5 − 0.05 d of the winners enrol at a doubt of d."""
    rows = {"school": ["City", "Ash", "City", "Ash", None], "voucher": [0, 0, 1, 1, 1]}
    students = pd.DataFrame(rows | {"count": [800, 200, 450, 450, 100]})
    schools = pd.DataFrame(
        {"school": ["City", "Ash"], "sector": ["government", "participating"], "tuition": [0, 4000]}
    )
    lottery = Experiment.from_frames(students, schools, 3000, missing="bound")
    _, said, rests = opening(Plan(lottery, (FREE,), Voucher(3000), Costs(3350, 200), amounts=[0]))
    assert "a gain or a loss" in said and "no longer certain once 67% of them" in " ".join(rests)


def test_a_large_report_has_intervals_for_every_decision():
    shares, spec = np.full(252, 1 / 252), vw.Nonparametric()
    market = vw.Experiment.from_shares(1000 + np.arange(250), shares, shares, 500, (5000, 5000))
    plan = Plan(market, (spec,), vw.Voucher(500), inference=vw.Likelihood(), headline_only=True)
    for name in "break_even", "mvpf", "best_amount":
        assert further_tasks(plan, spec)[name].keywords["inference"] == vw.Likelihood()


def test_a_sweep_names_the_values_at_which_sampling_error_leaves_a_loss_certain():
    table = pd.DataFrame({"price": [100, 50, 0], "yes": [2000, 5000, 8000], "no": [8000, 5000, 2000]})
    options = {"costs": Costs(unit_cost=80), "inference": vw.Likelihood()}
    sweep = sweep_amounts(Experiment.from_frames(table), [50, 100], FREE, **options)
    (said,) = sweep_findings(sweep).values()
    assert "a gain or a loss with an amount of 50." in said
    assert said.endswith("the loss is still certain with an amount of 100.")


def test_a_loss_is_not_called_built_in_where_the_bounds_allow_a_gain():
    shares = [[0.5, 0.3, 0.2], [0.4, 0.35, 0.25]]
    market = Experiment.from_prices([[0, 50, 400], [0, 0, 300]], shares)
    study = run_study(Plan(market, (FREE,), Prices([0, 0, 300]), amounts=[0, 100]))
    said = " ".join(answer(study, words_for(study.plan)))
    assert study.lead.upper > 0 and "a gain or a loss" in said and "The loss" not in said


def test_a_net_saving_that_could_be_chance_is_called_so():
    market = Experiment.from_shares([2500], [0.7, 0.1, 0.2], [0.45, 0.1, 0.45], 4000, (120, 20))
    result = vw.mvpf(market, costs=Costs(5000), inference=vw.Likelihood())
    assert result.cost.upper < 0 < result.cost.ci[1] and "could be positive" in result.verdict[-1]


def report_text(tmp_path, lost, won, **options):
    market = Experiment.from_shares([2000, 4000, 8000], lost, won, 4000, n=(500, 500))
    options = {"specs": [FREE], "costs": Costs(5000), "inference": None, "jobs": 1} | options
    write_report(market, tmp_path, **options)
    return " ".join(re.sub("<[^>]*>", " ", (tmp_path / "report.html").read_text("utf-8")).split())


FLAT = [0.8, 0.04, 0.06, 0.06, 0.04]


def test_rounding_in_the_nearest_shares_is_no_loss(tmp_path):
    text = report_text(tmp_path, [0.4, 0.02, 0.24, 0.22, 0.12], FLAT, policy=Voucher(2000), nearest=True)
    assert "is 0: it breaks even" in text and "is a loss" not in text


def test_an_open_verdict_says_where_a_gain_becomes_impossible(tmp_path):
    text = report_text(tmp_path, FLAT, FLAT, inference=vw.Likelihood(), amounts=[0, 1000, 2000])
    # The greatest surplus is 120, and 16% use the voucher: 120 / 0.16 = 750.
    assert "No gain would be possible if administering one voucher costs more than 750" in text
    assert "can do better. Allowing for sampling error, any of them could be the best" in text
    assert "The last column" not in (tmp_path / "sweep_amounts.csv").read_text("utf-8")
    assert "were added to tuition" not in text


def test_a_report_on_an_exclusion_does_not_move_its_cut_off(tmp_path):
    text = report_text(tmp_path, FLAT, [0.4, 0.02, 0.24, 0.22, 0.12], policy=Voucher(3000, 2000))
    assert "extra fees" not in text and "these vouchers exclude no school" in text


def test_a_unit_cost_that_was_not_varied_is_named(tmp_path):
    costs = Costs(unit_cost={"buying": 90})
    write_report(vw.datasets.bed_nets(), tmp_path, costs=costs, inference=None, nearest=True, jobs=1)
    assert "The unit cost was not varied" in (tmp_path / "report.html").read_text("utf-8")
