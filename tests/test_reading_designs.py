"""One table, selected rows, strata and partly known choices give the right bounds. The data are invented."""
# ruff: noqa: F811
# (the fixture `read` is imported)

import gzip
import io
import shlex
import warnings
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st
from test_reading import FORMS, SCHOOLS, STUDENTS, assert_clean, frame, read, refused, rows, said  # noqa: F401

import voucher_welfare as vw
from voucher_welfare.data import reading
from voucher_welfare.data.amounts import read_amount
from voucher_welfare.data.frames import experiment_from_frames
from voucher_welfare.decisions.strata import stratum_size
from voucher_welfare.report.data_sections import share_tables

pytestmark = pytest.mark.filterwarnings("error::voucher_welfare.support.checks.Notice")

ONE_GOOD = "price,choice,count\n1500.5,0,9\n1500.5,1,1\n20.25,0,5\n20.25,1,5\n0,0,1\n0,1,4\n"
YES_NO = "price,yes,no\n20.25,5,5\n0,4,1\n1500.5,1,9\n"
GOODS = "choice,price gas,price wood\ngas,9.5,2\nnone,9.5,2\nwood,5,4\ngas,5,4\ngas,5,4\ngas,5,4\n"
MERGED = frame(STUDENTS).merge(frame(SCHOOLS)).to_csv(index=False)


def assert_one_good(experiment):
    assert experiment.prices.tolist() == [[0, 1500.5], [0, 20.25], [0, 0]] and experiment.n == (10, 10, 5)
    np.testing.assert_allclose(experiment.shares[:, 1], [0.1, 0.5, 0.8])


def assert_goods(experiment):
    assert experiment.prices.tolist() == [[0, 9.5, 2], [0, 5, 4]] and experiment.n == (2, 4)
    assert experiment.shares.tolist() == [[0.5, 0.5, 0], [0, 0.75, 0.25]]
    assert experiment.baseline.tolist() == [0, 9.5, 4]


LAYOUTS = {
    "choices": (ONE_GOOD, None, assert_one_good),
    "counts": (YES_NO, None, assert_one_good),
    "goods": (GOODS, None, assert_goods),
    "merged": (MERGED, 3000, assert_clean),
}


@pytest.fixture
def one(read):
    """Read a single table."""
    return lambda table=ONE_GOOD, voucher=None, **options: read(table, None, voucher, **options)


def ends(bound):
    return pytest.approx([bound.lower, bound.upper], abs=1e-6)


# One table


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_however_it_is_saved(one, layout):
    text, voucher, check = LAYOUTS[layout]
    for form in (
        "utf-16",
        "cp1252",
        "tabs",
        "decimal commas",
        "upper case",
        "stray spaces",
        "title",
        "empty rows",
    ):
        check(one(FORMS[form](text), voucher))


def test_one_good_gives_the_lower_and_upper_sums(one):
    experiment = one()
    assert experiment.about == "goods" and not experiment.government.any()
    benefit = vw.bounds(experiment).benefit
    assert ends(benefit) == [1480.25 * 0.1 + 20.25 * 0.5, 1480.25 * 0.5 + 20.25 * 0.8]


def test_an_incentive_is_a_price_reduction(one):
    paid = frame(YES_NO).assign(bonus=lambda table: 1500.5 - table.price).drop(columns="price")
    assert_one_good(one(paid, columns={"incentive": "bonus"}))


def test_columns_that_only_resemble_a_layout(one):
    assert_one_good(one(frame(ONE_GOOD).assign(price_paid=3, No=range(6), used="net")))
    assert_one_good(one(frame(YES_NO).assign(count=[10, 5, 10])))
    refused(one, "not the sum", table=frame(YES_NO).assign(count=[10, 5, 11]))
    refused(one, "--column price=price_usd", table=ONE_GOOD.replace("price", "price_usd"))
    with pytest.warns(vw.Notice, match="'price index' was taken for the price of a good"):
        one(frame(GOODS).assign(**{"price index": 1}))


@pytest.mark.parametrize(
    ("table", "voucher", "parts"),
    [
        (
            "price,own,use\n1,0,0\n",
            None,
            ["'price', 'own', 'use'", "--column choice=THEIRS", "--column yes="],
        ),
        (
            "Bid price,choice\n1,0\n",
            None,
            ["""columns={"price": "Bid price"} (--column 'price=Bid price')"""],
        ),
        (",T1,Y,N\n1,10,178,86\n", None, ["headings are: 'T1', 'Y', 'N'"]),
        (MERGED, None, ["looks like a lottery", "--voucher"]),
        (STUDENTS, 3000, ["'sector' or 'tuition'", "second one"]),
        (ONE_GOOD + ",1,1\n", None, ["row 8", "--without price="]),
        (ONE_GOOD + "0,maybe,1\n", None, ["row 8", "--value choice:maybe=WORD"]),
        (YES_NO.replace("4,1", "0.8,0.2"), None, ["row 3", "not shares"]),
        (GOODS + "coal,1,1\ngass,1,1\n", None, ["'coal'", "'gass'. Did you mean 'gas'?"]),
        (MERGED.replace("7500.0", "4500", 1), 3000, ["row 8", "differs from '4500' in row 4"]),
        (MERGED.replace("government", "participating", 1), 3000, ["row 6", "one sector"]),
    ],
    ids=range(11),
)
def test_faults_in_one_table(one, table, voucher, parts):
    refused(one, *parts, table=table, voucher=voucher)


def test_a_table_of_buyers_alone_or_a_misplaced_amount(read, one):
    with pytest.warns(vw.Notice, match="made the same choice"):
        one(frame(ONE_GOOD).query("choice == 1"))
    refused(read, "voucher=3000", students=MERGED, schools=3000, voucher=None)


def test_a_price_at_which_nobody_is_left_is_no_arm(one):
    assert_one_good(one(YES_NO + "99,0,0\n"))
    with pytest.warns(vw.Notice, match="Every choice is missing in these arms.*price 99"):
        assert_one_good(one(ONE_GOOD + "99,NA,3\n", missing="drop"))
    assert one(ONE_GOOD + "0,NA,5\n", missing="share").shares[2].tolist() == [0.6, 0.4]


def test_a_sector_that_was_never_listed_changes_nothing(one):
    table = "school,voucher,sector,tuition,count\n"
    table += "N,0,public,,80\nOak,0,participating,4000,20\nN,1,public,,60\nOak,1,participating,4000,40\n"
    experiment, plain = (
        one(table, 3000),
        vw.Experiment.from_prices([[0, 4000], [0, 1000]], [[0.8, 0.2], [0.6, 0.4]]),
    )
    expected = vw.bounds(plain, spec=vw.OwnPrice(2)).benefit
    assert ends(vw.bounds(experiment, spec=vw.OwnPrice(2)).benefit) == [expected.lower, expected.upper]
    assert ends(vw.bounds(experiment, vw.Prices([0, 0, 1000])).benefit) == [600, 1200]


# Formats


def save(table, path, labels=None):
    kind = path.suffix[1:]
    if kind in ("sav", "dta"):
        getattr(pyreadstat, f"write_{kind}")(table, str(path), variable_value_labels=labels)
    elif kind == "xpt":
        pyreadstat.write_xport(table, str(path))
    elif kind == "rda":
        rdata.write_rda(path, {"other": pd.DataFrame({"a": [1.0]}), "nets": table}, compression="bzip2")
    elif kind == "gz":
        path.write_bytes(gzip.compress(table.to_csv(index=False).encode()))
    else:
        rdata.write_rds(path, table, compression="xz")
    return path.rename(path.with_suffix(".data"))  # the suffix is no help


@pytest.mark.parametrize("kind", ["sav", "dta", "xpt", "rda", "rds", "gz"])
def test_formats_are_told_from_their_contents(one, tmp_path, kind):
    path = save(frame(ONE_GOOD).astype(float), tmp_path / f"nets.{kind}")
    assert_one_good(one(path))
    refused(one, "nets.data", "reading it raised", table=path.write_bytes(path.read_bytes()[:60]) and path)


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_filters_and_words_see_labels_and_numbers(one, tmp_path, kind):
    table = pd.concat(
        [frame(ONE_GOOD).assign(wave=wave, count=frame(ONE_GOOD)["count"] * wave) for wave in (1, 2)]
    )
    labels = {"wave": {1: "Baseline", 2: "Endline"}, "choice": {1: "Took it", 2: "Left it"}}
    path = save(table.assign(choice=2 - table.choice), tmp_path / f"nets.{kind}", labels)
    for wave, words in ("baseline", ["Took it", "Left it"]), ("1", [1, 2]):
        assert_one_good(one(path, where={"wave": wave}, values={"choice": dict(zip(words, ["yes", "no"]))}))


def test_an_r_file_with_two_suitable_frames_or_none(one, tmp_path):
    table, path = frame(YES_NO).astype(float), tmp_path / "nets.rda"
    rdata.write_rda(path, {"pilot": table[:2], "main": table})
    refused(one, "'pilot', 'main'", "--sheet", table=path)
    assert_one_good(one(path, sheet="main"))
    rdata.write_rda(path, {"prices": np.ones(3)})
    refused(one, "no data frame", table=path)


def test_a_reader_s_exception_names_its_cause(one, monkeypatch):
    def fail(error):
        def table_from_parquet(*_):
            raise error

        monkeypatch.setattr(reading, "table_from_parquet", table_from_parquet)

    fail(AttributeError("no attribute 'rows'"))
    refused(one, "AttributeError: no attribute 'rows'", table=b"PAR1")
    fail(MemoryError())
    with pytest.raises(MemoryError, match="not enough memory to read students"):
        one(b"PAR1")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("nets.csv", YES_NO)
    refused(one, "zip archive", table=packed.getvalue())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Szkoła", "cp1250"),
        ("Střední", "cp1250"),
        ("Yıldız", "cp1254"),
        ("Lycée", "mac_roman"),
        ("Peña", "mac_roman"),
    ],
)
def test_garbled_text_earns_a_notice(one, name, encoding):
    data = MERGED.replace("École Léon", "Abbey").replace("St Mary's", name).encode(encoding)
    with pytest.warns(vw.Notice, match=f"'{name}' in {encoding}"):
        one(data, 3000)
    assert name in one(data, 3000, encoding=encoding).labels


# Rows


def test_where_and_without(one):
    table = pd.concat(
        [frame(ONE_GOOD).assign(site=site, share=share) for site, share in zip("AB", [0.5, 7.1])]
    )
    table = pd.concat([table.assign(ok=True), table.assign(ok=False, price="unknown")])
    assert_one_good(one(table, where={"Site": "a", "ok": 1}))
    assert_one_good(one(table, where={"site": ["A", "B"], "share": "0,50"}, without={"price": None}))
    assert "'site' is 'B'" in one(table, where={"ok": "TRUE"}, without={"site": "B"}).notes[0]
    refused(one, "Did you mean 'site'?", table=table, where={"sites": "A"})
    refused(one, "no row", "'A', 'B'", table=table, where={"site": "__import__('os')"})
    refused(one, "No row", table=table, where={"site": "A", "share": 7.1})


def test_a_filter_applies_to_each_table_that_has_its_column(read):
    students, schools = (
        pd.concat([frame(text).assign(year=y) for y in (2004, 2005)]) for text in (STUDENTS, SCHOOLS)
    )
    assert_clean(read(students, schools, where={"year": 2005}))


def test_a_panel_counts_each_person_once(one):
    counts = frame(ONE_GOOD)
    people = counts.loc[counts.index.repeat(counts.pop("count"))].assign(uid=[f"p{k}" for k in range(25)])
    panel = pd.concat([people, people[people.choice == 1]], ignore_index=True)
    assert_one_good(one(panel, columns={"id": "uid"}))
    with pytest.warns(vw.Notice, match="--column id=uid"):
        assert one(panel).n == (11, 15, 9)
    panel.loc[34, "choice"] = 0
    refused(one, "row 34", "row 24", "same id", table=panel, columns={"id": "uid"})


@pytest.mark.parametrize(
    "tail",
    [
        "Total,,,17",
        "Grand Total,4,,17",
        "Total,0,,7\nTotal,1,,10",
        "007,Total,,3\n007 Total,,,3\nAll,,,17",
        ",,,17",
        "Gesamt,,,17\n\nQuelle: Amt, Berlin, 2005, S. 3, Tab. 1",
        "Source: Ministry, 2005",
        "\nProvisional figures",
        "* Counts are rounded",
        "school,voucher,weight,count",
    ],
)
def test_totals_and_footnotes_are_skipped_and_reported(read, tail):
    experiment = read(f"{STUDENTS}{tail}\n", SCHOOLS + "Total,,20450\nSource: invented\n")
    assert_clean(experiment)
    assert "students.csv: rows skipped as" in said(experiment) and "schools.csv: rows skipped as" in said(
        experiment
    )


def test_people_are_not_mistaken_for_totals(read, one):
    assert_clean(read(STUDENTS.replace("007", "Total"), SCHOOLS.replace("007", "Total")))
    assert_one_good(
        one(frame(ONE_GOOD).assign(subsidy=np.repeat(["none", "part", "total"], 2)).iloc[:, ::-1])
    )
    assert_one_good(one(pd.concat([frame(YES_NO).assign(region=name) for name in ("North", "Total")])))
    refused(read, "row 10", students=STUDENTS + "007,,,\n")
    refused(read, "row 10", students=STUDENTS + ",,1,5\n")


def test_headers_of_two_rows(read, one):
    assert_clean(
        read(
            STUDENTS.replace("\n", "\nname,1 if won,sampling,pupils\n", 1),
            SCHOOLS.replace("\n", "\n,,(USD)\n", 1),
        )
    )
    assert_clean(read(STUDENTS.replace("voucher,weight,count", "Lottery,Sample,\n,voucher,weight,count")))
    assert_goods(one(GOODS.replace("price gas,price wood", "Price,\n,gas,wood")))
    assert_one_good(one(YES_NO.replace("yes,no", "Answer,\n,yes,no")))


# Silent misreadings


@pytest.mark.parametrize("heading", ["Count of student_id", "Enrolment", "Alumnos", "student_id", "0"])
def test_counts_are_told_from_the_shape_of_the_table(read, heading):
    students = STUDENTS.replace("count", heading)
    refused(read, "table of counts", f"--column {shlex.quote(f'count={heading}')}", students=students)
    assert_clean(read(students, columns={"count": heading}))
    assert read(students, columns={"count": None, "id": None}).n == (4, 4)


def test_counts_broken_down_further_but_not_matched_pairs(read, one):
    by_sex = pd.concat([frame(STUDENTS).assign(sex=sex) for sex in "FM"]).rename(columns={"count": "Alumnos"})
    refused(read, "--column count=Alumnos", students=by_sex)
    rng = np.random.default_rng(0)
    pairs = pd.DataFrame(
        {"stratum": np.arange(60) // 2, "price": [0, 9] * 30, "choice": rng.integers(2, size=60)}
    )
    assert one(pairs.assign(age=rng.integers(20, 70, 60), cluster=range(60))).n == (30, 30)


@pytest.mark.parametrize("separator", ",\t")
def test_a_doubtful_weight_is_judged_by_the_others(read, separator):
    students = "school,voucher,weight\n007,0,1.250\nNorth High,0,980\n007,1,900\n".replace(",", separator)
    refused(read, "'1.250' is ambiguous", students=students)
    assert read(students, SCHOOLS.replace(".5", ""), decimal=",").shares[0, 0] == pytest.approx(980 / 2230)


@pytest.mark.parametrize(
    ("old", "new", "match"),
    [
        ("7500", "$7500", "more than one currency"),
        ("7500", "999999", "999,999"),
        ("7500", "750000", "750,000"),
    ],
)
def test_odd_amounts_earn_a_notice(read, old, new, match):
    schools = SCHOOLS.replace(old, new).replace("950.5", "950.5 €") + "Elm,participating,3000\n"
    with pytest.warns(vw.Notice, match=match):
        read(schools=schools)


@pytest.mark.parametrize(
    ("heading", "ours"), [("pw", "weight"), ("ipw", "weight"), ("fexp", "weight"), ("family_id", "cluster")]
)
def test_overlooked_columns_earn_a_notice(read, heading, ours):
    students = frame(STUDENTS).rename(columns={"weight": heading}).assign(cen_h_w_tubepipe_always=2.5)
    with pytest.warns(vw.Notice, match=f"--column {ours}={heading}") as notices:
        read(students)
    assert len(notices) == 1


def sheet_of(text):
    book = openpyxl.Workbook()
    for row in rows(text):
        book.active.append(
            [None, *(float(cell) if cell.replace(".", "").isdigit() else cell or None for cell in row)]
        )
    return book.active


def saved(sheet):
    sheet.parent.save(stream := io.BytesIO())
    return stream.getvalue()


def test_merged_cells_are_filled(read):
    text = frame(STUDENTS).sort_values(["school", "voucher"]).to_csv(index=False)
    students, schools = sheet_of(text), sheet_of(SCHOOLS)
    for top in 2, 4, 6, 8:
        students.merge_cells(f"B{top}:B{top + 1}")
    schools.merge_cells("C4:C5")
    schools["ZZ100000"].number_format = "0.00"
    assert_clean(read(saved(students), saved(schools)))
    as_text = pd.read_excel(io.BytesIO(saved(students)), engine="openpyxl").iloc[:, 1:]
    refused(read, "merged with the one above", students=as_text)
    students.merge_cells("E2:E3")
    refused(read, "row 2", "own count", students=saved(students))


def test_hidden_rows_earn_a_notice(read):
    students = sheet_of(STUDENTS)
    students.row_dimensions[5].hidden = students.row_dimensions[50].hidden = students.column_dimensions[
        "A"
    ].hidden = True
    with pytest.warns(vw.Notice, match=r"hidden rows .*\(1, from row 5\)"):
        assert_clean(read(saved(students)))


# Words, names and money


@pytest.mark.parametrize(
    "words", ["No Sí", "non oui", "Nein Ja", "não sim", "nie tak", "C T", "N O", "0 3000", "$0 $3,000"]
)
def test_more_lottery_results(read, words):
    assert_clean(read(frame(STUDENTS).assign(voucher=np.repeat(words.split(), 4))))


@pytest.mark.parametrize("words", ["2 1", "W O", "B A", "0 2500"])
def test_uncertain_results_need_values(read, words):
    lost, won = words.split()
    students = frame(STUDENTS).assign(voucher=np.repeat([lost, won], 4))
    refused(read, f"--value voucher:{lost}=", f"--value voucher:{won}=", students=students)
    assert_clean(read(students, values={"voucher": {lost: "lost", won: "won"}}))


def test_coded_sectors_need_values(read):
    schools = frame(SCHOOLS).assign(sector=[1, 2, 3, 3])
    refused(read, "--value sector:1=government --value sector:2=non-participating", schools=schools)
    assert_clean(
        read(
            schools=schools, values={"sector": {1: "public", "2": "non-participating", 3.0: "participating"}}
        )
    )


def test_names_that_differ_by_an_accent_or_a_space(read):
    students = STUDENTS.replace("École Léon", "Ecole Leon").replace("North High", "NorthHigh")
    assert_clean(read(students))
    refused(read, "'Ecole Leon'", students=students, schools=SCHOOLS + "Ecole Léon,public,\n")
    refused(read, "'Oak'", "'Pine'", "'Elm'", students=STUDENTS + "Oak,0,1,1\nPine,0,1,1\nElm,1,1,1\n")


@pytest.mark.parametrize(
    "typed",
    [
        "7 500 zł",
        "7500 Kč",
        "R7500",
        "KSh 7,500",
        "S/ 7500",
        "S/. 7500",
        "Rs. 7500/-",
        "7.500 euros",
        "7500 pesos",
    ],
)
def test_currencies(read, typed):
    assert_clean(read(schools=frame(SCHOOLS).assign(tuition=[None, None, typed, 950.5])))
    assert read_amount(typed, "--voucher") == 7500


@pytest.mark.parametrize(
    "typed", ["7.5K", "7 mil", "1.5M", "75 lakh", "7500 per term", "5%", "inf", "1e999", ""]
)
def test_what_is_not_money(read, typed):
    refused(read, "'tuition'", schools=frame(SCHOOLS).assign(tuition=[None, None, typed, 950.5]))
    refused(lambda: read_amount(typed, "--fees"), "--fees")


@given(st.floats(0, 1e12))
def test_a_float_in_a_flag_is_read_exactly_or_refused(amount):
    try:
        assert read_amount(repr(amount), "--fees") == amount
    except vw.InputError:
        assert read_amount(repr(amount), "--fees", ".") == amount == read_amount(f"{amount!r}0", "--fees")


# Strata

OAK = pd.DataFrame(
    {"school": ["North", "Oak"], "sector": ["public", "participating"], "tuition": [None, 4000]}
)
SITES = pd.DataFrame(
    {
        "stratum": np.repeat(["A", "B"], 4),
        "voucher": [1, 1, 0, 0] * 2,
        "school": ["Oak", "North"] * 4,
        "count": [640, 160, 100, 100, 60, 140, 40, 760],
    }
)
ODDS = np.repeat([0.8, 0.2], 4)


@pytest.mark.parametrize(
    "table",
    [
        SITES,
        SITES.assign(probability=ODDS).drop(columns="stratum"),
        SITES.assign(probability=ODDS),
        SITES.assign(weight=1 / np.where(SITES.voucher, ODDS, 1 - ODDS)),
    ],
    ids=["stratum", "probability", "both", "weighted already"],
)
def test_unequal_odds(table):
    result = vw.bounds(experiment_from_frames(table, OAK, 4000), costs=vw.Costs(public=5000))
    assert ends(result.cost) == [825, 825] and ends(result.surplus) == [275, 1375]


def test_a_stratum_that_lacks_an_arm(read):
    table = pd.concat([SITES, SITES[:2].assign(stratum="C")])
    parts = "--column probability=", "--without stratum=C", "--value stratum:C=A", "--column stratum=none"
    refused(read, *parts, students=table, schools=OAK, columns={"stratum": "stratum"})
    pooled = read(table, OAK, columns={"stratum": None})
    with pytest.warns(vw.Notice, match="strata were pooled"):
        assert np.array_equal(read(table, OAK).shares, pooled.shares) and "pooled" in pooled.notes[0]
    assert read(table, OAK, without={"stratum": "C"}).shares[:, 2].tolist() == pytest.approx([0.275, 0.55])
    assert read(table, OAK, values={"stratum": {"C": "A"}}).records.strata == ("A", "B")


@pytest.mark.parametrize("ours", ["stratum", "probability", "used"])
def test_a_column_found_by_its_heading_never_stops_the_reading(read, ours):
    for cells in [None] * 8, ["some", None] * 4:
        with pytest.warns(vw.Notice, match=f"'{ours}' could not be used"):
            assert_clean(read(frame(STUDENTS).assign(**{ours: cells})))
        refused(read, students=frame(STUDENTS).assign(**{ours: cells}), columns={ours: ours})


def test_misused_probabilities_earn_a_notice(read):
    own = np.where(SITES.voucher, ODDS, 1 - ODDS)
    with pytest.warns(vw.Notice, match="a loser's too"):
        read(SITES.assign(probability=own), OAK)
    with pytest.warns(vw.Notice, match="count twice"):
        read(SITES.assign(probability=ODDS, weight=1 / own), OAK)


@given(st.lists(st.integers(1, 50), min_size=18, max_size=18))
def test_weighted_shares_are_the_average_over_strata(counts):
    counts = np.reshape(counts, (3, 3, 2))  # strata x arms x choices
    index = pd.MultiIndex.from_product(
        [["a", "b", "c"], [9, 5, 0], [0, 1]], names=["stratum", "price", "choice"]
    )
    table, in_arm = pd.DataFrame({"count": counts.ravel()}, index), counts.sum(axis=2)
    expected = np.average(counts[..., 1] / in_arm, axis=0, weights=in_arm.sum(axis=1))
    own = (in_arm / in_arm.sum(axis=1, keepdims=True)).repeat(2)
    for one_table in table, table.assign(probability=own):
        np.testing.assert_allclose(experiment_from_frames(one_table).shares[:, 1], expected)


# Partly known choices, and groups

LOTTERY = "school,voucher,used,count\nNorth,0,,80\nOak,0,,20\nNorth,1,no,40\nOak,1,yes,50\n"


def test_missing_choices_can_be_bounded(read):
    experiment = read(LOTTERY + "NA,1,,10\nNA,0,,25\n", OAK, 1000, missing="bound", columns={"used": None})
    assert experiment.n == (125, 100) and ends(vw.bounds(experiment).benefit) == [160, 600]


@pytest.mark.parametrize("given_odds", [False, True])
def test_missing_choices_are_like_the_others_in_their_stratum(read, given_odds):
    rich = [("North", 0, 40), ("Oak", 0, 160), ("NA", 0, 200), ("North", 1, 40), ("Oak", 1, 360)]
    poor = [("North", 0, 392), ("Oak", 0, 8), ("North", 1, 280), ("Oak", 1, 120)]
    table = pd.DataFrame(rich + poor, columns=["school", "voucher", "count"])
    table["stratum"] = ["rich"] * 5 + ["poor"] * 4
    table = table.assign(probability=0.5) if given_odds else table
    dropped, bounded = (read(table, OAK, 1000, missing=how) for how in ("drop", "bound"))
    for experiment in dropped, bounded.doubting(0), bounded.doubting(0.5).doubting(0):
        np.testing.assert_allclose(experiment.shares[:, 2], [(0.8 + 0.02) / 2, (0.9 + 0.3) / 2])
        assert ends(vw.bounds(experiment).cost) == [600, 600]
    halfway = (bounded.observed + bounded.doubting(0).observed) / 2
    np.testing.assert_allclose(bounded.doubting(0.5).observed, halfway)


def test_a_stratum_with_no_known_choice_in_an_arm_is_like_the_rest_of_that_arm(read):
    cells = [("A", "North", 0, 30), ("A", "Oak", 0, 10), ("B", "NA", 0, 40), ("A", "Oak", 1, 40)]
    table = pd.DataFrame([*cells, ("B", "North", 1, 40)], columns=["stratum", "school", "voucher", "count"])
    half = read(table, OAK, 1000, missing="bound").doubting(0.5)
    np.testing.assert_allclose([half.missing[0], half.observed[0, 2]], [0.25, 0.75 / 4])


def test_a_schools_share_includes_those_who_do_not_use_the_voucher(read):
    experiment = read(LOTTERY + "Oak,1,no,10\n", OAK, 1000)
    for amount, share in (0, 0.2), (1000, 0.6):
        found = vw.demand_bounds(experiment, vw.Voucher(amount), "Oak")
        assert (found.lower, found.upper) == pytest.approx((share, share))
    prices = share_tables(experiment)["shares"][1].iloc[:, :2]
    assert (prices.loc["Oak, without the voucher"] == prices.loc["Oak"].iloc[0]).all()


def test_a_sector_in_place_of_a_school(read):
    assert_clean(read(STUDENTS.replace("North High", "Public").replace("École Léon", "non-participating")))
    schools = pd.concat([OAK, pd.DataFrame({"school": ["Abbey"], "sector": "non-participating"})])
    experiment = read(LOTTERY + "private,1,,10\nprivate,0,,25\n", schools, 1000, columns={"used": None})
    result = vw.bounds(experiment, costs=vw.Costs(public=2000))
    assert ends(result.benefit) == [160, 600] and ends(result.cost) == [500 - 480, 600 - 480]


def test_only_vouchers_that_are_used_cost_anything(read):
    result = vw.bounds(read(LOTTERY + "Oak,1,no,10\n", OAK, 1000))
    assert ends(result.cost) == [500, 500] and ends(result.benefit) == [0, 500]
    everyone = read(LOTTERY + "Oak,1,yes,10\n", OAK, 1000)
    assert len(everyone.labels) == 3 and ends(vw.bounds(everyone).benefit) == [200, 600]


def test_groups_are_read_only_when_named(read):
    table = SITES.rename(columns={"stratum": "group"})
    assert read(table, OAK).records.group is None
    groups = read(table, OAK, columns={"group": "group", "stratum": "group"}).groups()
    assert {name: group.shares[:, 2].round(9).tolist() for name, group in groups.items()} == {
        "A": [0.5, 0.8],
        "B": [0.05, 0.3],
    }


def pupils(*cells):
    return pd.DataFrame(cells, columns=["school", "voucher", "used", "count"])


def buyers(*cells, columns="stratum sex price choice count"):
    return pd.DataFrame(cells, columns=columns.split())


@pytest.mark.parametrize("strata", [True, False])
def test_a_group_makes_up_for_its_own_missing_choices(strata):
    cells = []
    for site, demand, sizes in ("A", (0.1, 0.3), (1000, 3000)), ("B", (0.7, 0.9), (3000, 1000)):
        for sex in "women", "men":
            for price, share, size in zip((10, 0), demand, sizes):
                lost = 0.6 if (sex, site, price) == ("women", "A", 0) else 0
                parts = {"yes": (1 - lost) * share, "no": (1 - lost) * (1 - share), None: lost}
                cells += [(site, sex, price, choice, round(size * x)) for choice, x in parts.items()]
    table = buyers(*cells) if strata else buyers(*cells).drop(columns="stratum")
    load = partial(experiment_from_frames, table, columns={"group": "sex"})
    dropped = load(missing="drop")
    for experiment in dropped, load(missing="bound").doubting(0):
        for sex, group in experiment.groups().items():
            alone = load(missing="drop", where={"sex": sex})
            np.testing.assert_allclose(group.shares, alone.shares)
            assert not strata or group.shares[:, 1] == pytest.approx([0.4, 0.6])
    sizes = [stratum_size(sex, group) for sex, group in dropped.groups().items()]
    assert sizes[0] == pytest.approx(sizes[1])
    np.testing.assert_allclose(dropped.shares, load(missing="drop", columns=None).shares)


@pytest.mark.parametrize("hidden", [None, "private"])
@given(st.lists(st.integers(1, 50), min_size=5, max_size=5))
def test_not_knowing_a_non_users_school_never_narrows_the_bounds(hidden, sizes):
    public, other, switching, claiming, not_claiming = sizes
    schools = pd.DataFrame({"school": ["North", "Elm", "Oak"], "tuition": [0, 0, 4000]})
    schools["sector"] = ["government", "non-participating", "participating"]
    cells = [
        ("North", 0, 0, public + switching),
        ("Elm", 0, 0, other),
        ("Oak", 0, 0, claiming + not_claiming),
    ]
    cells += [("North", 1, 0, public), ("Elm", 1, 0, other), ("Oak", 1, 1, switching + claiming)]
    known, vague = (
        vw.bounds(
            experiment_from_frames(pupils(*cells, (x, 1, 0, not_claiming)), schools, 3000, missing="bound")
        )
        for x in ("Oak", hidden)
    )
    assert (
        vague.benefit.lower <= known.benefit.lower + 1e-6 <= known.benefit.upper <= vague.benefit.upper + 1e-6
    )
    assert vague.cost.lower == pytest.approx(3000 * (switching + claiming) / sum(sizes))


@pytest.mark.parametrize("missing", ["drop", "share", "bound"])
@pytest.mark.parametrize("stratum", [None, "all"])
def test_the_outlay_counts_every_user_whether_or_not_the_school_is_known(read, missing, stratum):
    known = [("North", 0, 0, 80), ("Oak", 0, 0, 20), ("North", 1, 0, 20), ("Oak", 1, 1, 35)]
    table = pupils(*known, ("NA", 1, 1, 20), ("NA", 1, 0, 25))
    experiment = read(table.assign(stratum=stratum) if stratum else table, OAK, 1000, missing=missing)
    for one in experiment, experiment.doubting(0), experiment.doubting(0.5):
        assert ends(vw.bounds(one).cost) == [550, 550]
    assert experiment.missing.tolist() == [0, 0.25 * (missing == "bound")]


def test_losers_are_not_shown_as_using_a_voucher(read):
    experiment = read(LOTTERY + "Oak,1,no,10\n", OAK, 1000)
    sectors = share_tables(experiment)["sectors"][1].iloc[:, :2]
    assert sectors.loc["Participating"].tolist() == pytest.approx([0, 0.5])
    assert sectors.loc["Participating, voucher not used"].tolist() == pytest.approx([0.2, 0.1])


def test_odds_are_held_against_the_sizes_of_three_arms():
    cells = [(0.2, 0, 160, 40), (0.5, 10, 300, 200), (0.3, 5, 210, 90)]
    cells += [(0.6, 0, 240, 360), (0.2, 10, 20, 180), (0.2, 5, 40, 160)]
    table = buyers(*cells, columns="probability price yes no")
    assert ends(vw.bounds(experiment_from_frames(table)).benefit) == [4, 5.25]
    with pytest.warns(vw.Notice, match="the chance of its own arm"):
        experiment_from_frames(table.assign(probability=[0.5] * 3 + [0.8] * 3))
    with pytest.warns(vw.Notice, match="If you left out other arms"):
        experiment_from_frames(table, without={"price": 5})


def test_a_sample_size_says_that_it_leaves_out_those_who_will_be_lost():
    cells = [(10, 1, 100), (10, 0, 400), (10, None, 500), (0, 1, 150), (0, 0, 350)]
    pilot = experiment_from_frames(buyers(*cells, columns="price choice count"), missing="drop")
    assert "add those you expect to lose" in " ".join(
        vw.sample_size(pilot, costs=vw.Costs(unit_cost=40)).verdict
    )


LOSERS = [("North", 0, 0, 80), ("Oak", 0, 0, 20)]


def with_use(cells, extra=(), schools=OAK, **options):
    table = pd.DataFrame(cells, columns=["school", "voucher", "used", "count", *extra])
    return experiment_from_frames(table, schools, 1000, **options)


@pytest.mark.parametrize("odds", ["probability", "stratum"])
@given(st.lists(st.integers(1, 40), min_size=6, max_size=6), st.sampled_from([0, 1, None]))
def test_dropping_choices_leaves_the_outlay_as_it_is(odds, sizes, written):
    """Whatever is written for those who cannot have used the voucher, and if a site has no known non-user."""
    cells = [(*one, site) for one in LOSERS for site in (0.2, 0.7)]
    winners = [("North", 1, written), (None, 1, 0), ("Oak", 1, 1), (None, 1, 1), (None, 1, 0), ("Oak", 1, 1)]
    cells += [(*one, size, site) for one, size, site in zip(winners, sizes, [0.2] * 4 + [0.7] * 2)]
    with warnings.catch_warnings(action="ignore"):  # the invented odds do not match the sizes
        dropped, bounded = (with_use(cells, [odds], missing=how) for how in ("drop", "bound"))
    assert dropped.observed[1, 2] == pytest.approx(bounded.observed[1, 2])
    assert dropped.observed[1, 0] == pytest.approx(1 - dropped.observed[1, 2])


def test_dropping_every_non_user_gets_a_notice():
    with pytest.warns(vw.Notice, match="nobody who did not use the voucher has a known choice"):
        with_use([*LOSERS, (None, 1, 0, 50), ("Oak", 1, 1, 50)], missing="drop")


def test_missing_non_users_count_as_missing_with_no_government_school():
    cells = [*LOSERS, ("North", 1, 0, 30), (None, 1, 0, 30), ("Oak", 1, 1, 40)]
    private = OAK.assign(sector=["non-participating", "participating"])
    assert with_use(cells, schools=private, missing="bound").missing.tolist() == pytest.approx([0, 0.3])


def test_a_group_keeps_an_arm_whose_outside_choices_are_all_missing():
    cells = [(*one, "A") for one in [*LOSERS, (None, 1, 0, 50), ("Oak", 1, 1, 50)]]
    cells += [(*one, "B") for one in [*LOSERS, ("North", 1, 0, 50), ("Oak", 1, 1, 50)]]
    result = vw.stratified_bounds(with_use(cells, ["g"], missing="share", columns={"group": "g"}).groups())
    assert result.weights == {"A": 0.5, "B": 0.5} and ends(result.cost) == [500, 500]


def test_a_rise_is_refused_wherever_some_attend_without_the_voucher():
    experiment = with_use([*LOSERS, ("North", 1, 0, 40), ("Oak", 1, 0, 10), ("Oak", 1, 1, 50)])
    dearer = vw.Prices({"Oak": 9000})
    for call in (
        lambda: vw.demand_bounds(experiment, dearer, "Oak"),
        lambda: vw.demand_bounds(experiment, vw.Voucher(1000), "Oak", baseline=dearer),
        lambda: vw.next_arm(experiment, [dearer]),
    ):
        with pytest.raises(vw.InputError, match="`used` column"):
            call()
    arms = [("North", "low", 0, 50), ("Oak", "low", 1, 50), ("North", "high", 0, 90), ("Oak", "high", 0, 10)]
    table = pd.DataFrame([("North", "base", 0, 70), ("Oak", "base", 0, 30), *arms])
    schools = OAK.assign(**{"price low": [0, 3000], "price high": [0, 5000]})
    with pytest.warns(vw.Notice, match="pays more than the tuition"):
        three = experiment_from_frames(table.set_axis(["school", "arm", "used", "count"], axis=1), schools)
    assert ends(vw.bounds(three).benefit) == [300, 500]
