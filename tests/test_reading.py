"""Files as people save and type them give the clean file's experiment. All the data here are invented."""

import csv
import io
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from voucher_welfare.data import reading, tables
from voucher_welfare.data.frames import experiment_from_frames
from voucher_welfare.data.reading import read_experiment
from voucher_welfare.data.templates import example_frames
from voucher_welfare.model.adjustments import add_fees, round_tuition
from voucher_welfare.support.checks import InputError, Notice, SizeError

pytestmark = pytest.mark.filterwarnings("error")

SCHOOLS = """school,sector,tuition
North High,government,
École Léon,non-participating,12000
St Mary's,participating,7500
007,participating,950.5
"""
STUDENTS = """school,voucher,weight,count
North High,0,1.5,4
École Léon,0,1,1
St Mary's,0,2,1
007,0,1,1
North High,1,1,2
École Léon,1,0.5,2
St Mary's,1,1,4
007,1,1.5,2
"""
SHARES = [[0.6, 0.1, 0.2, 0.1], [0.2, 0.1, 0.4, 0.3]]  # each arm weighs 10
PRICES = [[0, 0, 7500, 950.5], [0, 0, 4500, 0]]


def assert_clean(experiment):
    np.testing.assert_allclose(experiment.shares, SHARES, atol=1e-14)
    assert experiment.prices.tolist() == PRICES and experiment.n == (7, 10)


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype={"school": object})


def rows(text):
    return list(csv.reader(io.StringIO(text)))


def said(experiment):
    return " ".join(experiment.reading)


@pytest.fixture
def read(tmp_path):
    """Read two files, given as text, bytes or paths."""

    def read(students=STUDENTS, schools=SCHOOLS, voucher=3000, **options):
        files = [students, schools]
        for k, name in enumerate(["students.csv", "schools.csv"]):
            if isinstance(files[k], str | bytes):
                (tmp_path / name).write_bytes(files[k].encode() if isinstance(files[k], str) else files[k])
                files[k] = tmp_path / name
        return read_experiment(*files, voucher, **options)

    return read


def refused(call, *parts, **options):
    with pytest.raises(InputError) as error:
        call(**options)
    assert [part for part in parts if part not in str(error.value)] == [], str(error.value)


# Text files

FORMS = {
    "clean": lambda text: text,
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no final newline": str.strip,
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "upper case": str.upper,
    "lower case": str.lower,
    "stray spaces": lambda text: text.replace(" ", "  ").replace(",", " , ").replace("\n", " \n "),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").replace(",", "\u00a0,"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "curly quotes": lambda text: text.replace("'", "’").replace("-", "–"),
    "quoted": lambda text: "".join('"' + '" , "'.join(row) + '" \n' for row in rows(text)),
    "title": lambda text: 'Lottery, 2005; "final" list\nschool,all\n\n' + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n , ,\n  \n,,,,,,,\n"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "short rows": lambda text: text.replace(",\n", "\n"),
    "empty first column": lambda text: "".join(f",{line}\n" for line in text.splitlines()),
    "columns reversed": lambda text: "".join(",".join(row[::-1]) + "\n" for row in rows(text)),
    "two-line remark": lambda text: text.replace("\n", ',"a,\nb"\n'),
    "code as 7": lambda text: text.replace("007", "7"),
    "code as 7.0": lambda text: text.replace("007", "7.0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_of_either_file(read, form):
    assert_clean(read(students=FORMS[form](STUDENTS)))
    assert_clean(read(schools=FORMS[form](SCHOOLS)))


@pytest.mark.parametrize(
    "tuition",
    ["$7,500", "7 500", "7,500", "7\u202f500", "7'500", "$ 7,500.00", "USD 7500", "7.500E+03", "７５００"],
)
@pytest.mark.parametrize("separator", ",\t")
def test_amounts(read, tuition, separator):
    assert_clean(read(schools=SCHOOLS.replace(",", separator).replace("7500", f'"{tuition}"')))


@pytest.mark.parametrize("tuition", ["7.500", "7.500,00 €", "7 500,-", "$7,500", "€7.500"])
def test_amounts_beside_a_decimal_comma(read, tuition):
    assert_clean(read(schools=FORMS["decimal commas"](SCHOOLS).replace("7500", tuition)))


@pytest.mark.parametrize("words", ["no yes", "FALSE True", "0.0 1.0", "Lost WON", "N y", "control treated"])
def test_lottery_results(read, words):
    table = frame(STUDENTS)
    assert_clean(read(table.assign(voucher=np.array(words.split())[table.voucher]).to_csv(index=False)))


@pytest.mark.parametrize("sector", ["public", "Charter", "Public charter", "govt."])
def test_sectors(read, sector):
    assert_clean(read(schools=SCHOOLS.replace("government", sector).replace("non-p", "Non P")))


@pytest.mark.parametrize(
    ("separator", "tuition", "point", "comma"),
    [(",", "7.500", 7.5, 7500), (";", "7.500", 7.5, 7500), (";", "7,500", 7500, 7.5)],
)
def test_ambiguous_amount_is_settled_by_decimal(read, separator, tuition, point, comma):
    schools = SCHOOLS.replace("950.5", "50").replace(",", separator).replace("7500", tuition)
    refused(read, "schools.csv, row 4", repr(tuition), "ambiguous", "decimal=", "--decimal", schools=schools)
    assert [read(STUDENTS, schools, 30, decimal=mark).tuition[0] for mark in ".,"] == [point, comma]


@pytest.mark.parametrize(("separator", "mark"), [",.", "\t.", ";,"])
def test_weights_with_three_decimals(read, separator, mark):
    students = STUDENTS.replace(".5", ".500").replace("0.500,2", "1,1\nÉcole Léon,1,0,1")
    assert_clean(read(students.replace(",", separator).replace(".", mark)))


def test_other_alphabets_need_an_encoding_which_spares_a_unicode_file(read):
    students, schools = (text.replace("École Léon", "Гимназия") for text in (STUDENTS, SCHOOLS))
    refused(read, "schools.csv, row 3", "--encoding", students=students, schools=schools.encode("cp1251"))
    assert_clean(read(students, schools.encode("cp1251"), encoding="cp1251"))


def test_the_reading_is_described(read):
    students = "Title\n" + STUDENTS.replace("voucher", "Won").replace("\n007", "\n\n007")
    experiment = read(FORMS["decimal commas"](students).encode("cp1252"), columns={"voucher": "won"})
    facts = ["students.csv is Windows-1252", "semicolons", "header is row 2", "8 rows", "skipped: 2"]
    facts += ["'Won' as voucher", "decimal comma", "schools.csv is UTF-8", "No school choice is missing"]
    assert [fact for fact in facts if fact not in said(experiment)] == [] and experiment.notes == ()
    assert "Line breaks inside quotation marks" in said(read(FORMS["two-line remark"](STUDENTS)))


# Faults


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("St Mary's,1", "St Marys,1", ["row 8", "'St Marys'", "schools.csv", 'mean "St Mary\'s"?']),
        ("0,2,1", "0,-2,1", ["row 4", "'weight'", "'-2'", "negative"]),
        ("0,2,1", "0,,1", ["row 4", "'weight'", "empty"]),
        ("0,2,1", "0,1e999,1", ["row 4", "infinite"]),
        ("0,2,1", "0,2,1.5", ["row 4", "'count'", "whole number"]),
        ("0,2,1", "0,2,1e30", ["limit of 1,000,000,000 students"]),
        ("007,0", "007,yess", ["row 5", "'yess'", "Did you mean 'yes'?"]),
        ("007,0", "007,2", ["row 5", "'2'"]),
        ("007,0", "007,", ["row 5", "'voucher'", "empty"]),
        ("007,0", ",0", ["row 5", "1 of 17", 'missing="drop"', "--missing share"]),
        ("007,0", '"007,0', ["row 5", "quotation mark"]),
        ("007,0", "0\x0007,0", ["row 5", "not text"]),
        ("voucher", "vouchers", ["no column 'voucher'", "'vouchers'?", "--column voucher=THEIRS"]),
        ("voucher", "arm", ["no column 'voucher'", "take no amount"]),
        ("count", "Weight", ["2 columns headed"]),
        (STUDENTS, " \n", ["is empty"]),
        (STUDENTS, "school,voucher\n", ["no rows"]),
        (STUDENTS, "school,voucher\n007,1\n", ["arm 'lost' is empty", "hold '1'"]),
        (STUDENTS, "school,voucher,weight\n007,1,0\n007,0,1\n", ["arm 'won' is empty"]),
        (STUDENTS, "school,voucher,cluster\n007,1,a\n007,0,\n", ["row 3", "'cluster'"]),
    ],
    ids=lambda value: str(value)[:20].replace("\0", ""),
)
def test_faults_in_students(read, old, new, parts):
    refused(read, "students.csv", *parts, students=STUDENTS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("007,", "north  HIGH,", ["row 5", "duplicate of 'North High' in row 2"]),
        ("St Mary's", "7.0", ["row 5", "'007' is a duplicate of '7.0' in row 4"]),
        ("7500", "", ["row 4", "'tuition'", "needs its tuition"]),
        ("7500", "7000-8000", ["row 4", "'7000-8000'"]),
        ("7500", "-7500", ["row 4", "negative"]),
        ("7500", "7,500", ["row 4", "4 cells stand under 3", "quotes"]),
        ("7500", '"7500,5"', ["row 5", "decimal comma"]),
        ("government", "goverment", ["row 2", "Did you mean 'government'?"]),
        ("non-participating", "private", ["row 3", "'private'"]),
        (",participating", ",public", ["no participating school"]),
        ("007,", "Government,", ["row 5", "name of a sector"]),
        ("007,", ",", ["row 5", "no name"]),
    ],
)
def test_faults_in_schools(read, old, new, parts):
    refused(read, "schools.csv", *parts, schools=SCHOOLS.replace(old, new))


def test_a_split_amount_cannot_hide_in_an_unused_column(read):
    schools = "school,sector,tuition,remark\nSt Mary's,participating,7,500,\n007,participating,950,\n"
    refused(read, "row 2", "5 cells", schools=schools)
    with pytest.warns(Notice, match="row 4: a tuition of 7 is out of scale"):
        read(schools=SCHOOLS.replace("tuition", "tuition,remark").replace("7500", "7,500"))


def test_rows_are_numbered_as_a_spreadsheet_shows_them(read):
    refused(read, "row 6,", students='Title\n\nschool,voucher,remark\n007,1,"a\nb"\n\nNowhere,0,\n')


@pytest.mark.parametrize(
    ("options", "part"),
    [
        ({"missing": "ignore"}, "--missing"),
        ({"decimal": "comma"}, "--decimal"),
        ({"encoding": "klingon"}, "--encoding"),
        ({"sheet": "2005"}, "--sheet"),
        ({"voucher": -1}, "`voucher`"),
        ({"voucher": None}, "--voucher"),
        ({"columns": ["won"]}, "`columns`"),
        ({"columns": {"won": "voucher"}}, "Our name comes first"),
        ({"columns": {"cluster": "family"}}, "no column 'family'"),
        ({"columns": {"school": "name"}}, "neither students.csv nor schools.csv"),
        ({"students": 5}, "must be the path"),
        ({"students": b"PK\x03\x04 cut short"}, "begins like a workbook"),
        ({"students": b"PAR1 cut short"}, "begins like a Parquet file"),
        ({"students": b"<stata_dta> cut short"}, "begins like a Stata file"),
        ({"students": b"\x1f\x8b\x08"}, "compressed"),
        ({"students": bytes(range(256))}, "students.csv"),
        ({"students": STUDENTS.encode() + b"\xe9,0,1,1\n"}, "row 10"),
    ],
)
def test_bad_options_and_files(read, options, part):
    refused(read, part, **options)


def test_absent_file_and_folder(read, tmp_path):
    refused(read, "Did you mean 'schools.csv'?", students=tmp_path / "schols.csv")
    refused(read, "Cannot read the students file", students=tmp_path)


# Columns


def test_the_two_files_may_name_the_school_differently(read):
    students, schools = STUDENTS.replace("school", "Attended"), SCHOOLS.replace("school", "School_Name")
    assert_clean(
        read(students, schools, columns={"students.school": "attended", "schools.school": "school name"})
    )
    assert_clean(read(STUDENTS, schools, columns={"school": "School_Name"}))


def test_a_likely_weight_is_neither_guessed_nor_passed_over(read):
    students = STUDENTS.replace("weight", "base_wt")
    with pytest.warns(Notice, match="'base_wt'"):
        unweighted = read(students)
    assert "'base_wt'" in unweighted.notes[0] and unweighted.shares[0, 0] == pytest.approx(4 / 7)
    assert np.array_equal(read(columns={"weight": None}).shares, unweighted.shares)
    assert read(students, columns={"weight": "none"}).notes == ()
    assert_clean(read(students, columns={"weight": "base_wt"}))


def test_clusters(read):
    students = frame(STUDENTS).assign(family=["a", "A ", "01", 1, "b", "b", "c", "a"]).to_csv(index=False)
    assert read(students, columns={"cluster": "family"}).records.cluster.tolist() == [0, 0, 1, 1, 2, 2, 3, 0]
    assert read(columns={"cluster": "school"}).records.cluster.tolist() == [0, 1, 2, 3] * 2


# Missing choices


@pytest.mark.parametrize("marker", ["", " ", "NA", ".", "#N/A"])
def test_missing_choices(read, marker):
    students = STUDENTS + f"{marker},0,1,7\n"
    dropped, shared = read(students, missing="drop"), read(students, missing="share")
    assert_clean(dropped)
    np.testing.assert_allclose(shared.shares, [np.array([12, 2, 2, 1]) / 17, SHARES[1]])
    assert shared.n == (14, 10)
    for experiment, way in (dropped, "drop"), (shared, "share"):
        (note,) = experiment.notes
        assert "7 of 24" in note and f'missing="{way}"' in note and note in experiment.reading


def test_sharing_needs_a_known_outside_choice(read):
    refused(read, "'lost' has nobody", students="school,voucher\n007,0\n,0\n007,1\n", missing="share")


def test_a_school_may_be_called_na(read):
    assert_clean(read(STUDENTS.replace("007", "NA"), SCHOOLS.replace("007", "NA")))


# Workbooks, Stata and Parquet


def workbook(path, **sheets):
    book = openpyxl.Workbook()  # its first sheet stays empty
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append(["Invented data"])
        sheet.append([])
        for row in rows(text):
            sheet.append([None, *(float(c) if c.replace(".", "").isdigit() else c or None for c in row)])
    book.save(path)
    return path


def test_two_sheets_of_one_workbook(read, tmp_path):
    book = workbook(tmp_path / "study.xlsx", Pupils=STUDENTS, List=SCHOOLS.replace("7500", '"$7,500"'))
    assert_clean(read(book, book))
    assert_clean(read(book, sheet="pupils"))
    assert "study.xlsx, sheet 'List'" in said(read(book, book))
    refused(read, "--sheet", students=book, sheet="Pupil")
    refused(read, "Did you mean 'Pupils'?", students=book, sheet=("Pupil", None))


def test_sheets_that_both_qualify(read, tmp_path):
    book = workbook(tmp_path / "study.xlsx", old=STUDENTS + "\nOak,1,1,1\n", new=STUDENTS, schools=SCHOOLS)
    refused(read, "'old', 'new'", "--sheet", students=book)
    assert_clean(read(book, book, sheet="new"))
    assert_clean(read(book, book, sheet=("new", "schools")))
    refused(read, "study.xlsx, sheet 'old', row 13", "'Oak'", students=book, sheet="old")


def test_stored_numbers_are_never_ambiguous(read, tmp_path):
    book = workbook(tmp_path / "schools.xlsx", schools=SCHOOLS.replace("950.5", "950.125"))
    assert read(schools=book, decimal=",").tuition.tolist() == [7500, 950.125]


@pytest.mark.parametrize("kind", ["xlsx", "parquet", 114, 117, 118, 119])
def test_formats(read, tmp_path, kind):
    paths = [tmp_path / f"{name}.{'dta' if isinstance(kind, int) else kind}" for name in "ab"]
    for path, table in zip(paths, [frame(STUDENTS), frame(SCHOOLS)]):
        table = table.reindex([*table.index, 99])  # and a blank row
        if isinstance(kind, int):
            table.to_stata(path, version=kind, write_index=False)
        else:
            (table.to_excel if kind == "xlsx" else table.to_parquet)(path, index=False)
    assert_clean(read(*paths))


def test_parquet_types_and_rows(read, tmp_path):
    path = tmp_path / "students.parquet"
    table = frame(STUDENTS).astype({"school": "category", "voucher": bool, "weight": "float32"})
    table.assign(id=range(8), tags=[[1]] * 8).set_index("school").to_parquet(path)
    assert_clean(read(path))
    assert "Not used: 'id', 'tags'" in said(read(path))
    table.reindex(range(9)).assign(id=range(9)).to_parquet(path)
    refused(read, "students.parquet, row 9", students=path)


def stata(path, table, **labels):
    table.to_stata(path, write_index=False, value_labels=labels, version=118)
    return path


NAMES = dict(enumerate(["North High", "École Léon", "St Mary's", "007"], 1))
CODED = frame(STUDENTS).assign(school=[1, 2, 3, 4] * 2)


def test_stata_labels_come_before_numbers(read, tmp_path):
    reverse = CODED.assign(voucher=1 - CODED.voucher)
    students = stata(tmp_path / "a.dta", reverse, school=NAMES, voucher={0: "Won", 1: "Lost"})
    assert_clean(read(students))
    listing = frame(SCHOOLS).assign(school=[4, 3, 2, 1], sector=[1, 2, 3, 3])
    sectors = {1: "Public", 2: "Non-participating", 3: "Participating"}
    names = {5 - code: name for code, name in NAMES.items()}
    assert_clean(read(students, stata(tmp_path / "b.dta", listing, school=names, sector=sectors)))
    refused(read, "a.dta, row 3", "Did you mean", students=students, schools=SCHOOLS.replace("'s", "s"))


def test_stata_numbers_are_used_with_a_notice(read, tmp_path):
    students = stata(tmp_path / "a.dta", CODED, school=NAMES, voucher={0: "Wait list", 1: "Got an offer"})
    with pytest.warns(Notice) as notices:
        experiment = read(students, frame(SCHOOLS).assign(school=[1, 2, 3, 4]))
    assert_clean(experiment)
    assert len(notices) == len(experiment.notes) == 2 and "1 ('Got an offer') is won" in experiment.notes[0]
    contrary = stata(tmp_path / "b.dta", CODED, school=NAMES, voucher={0: "Got an offer", 1: "Lost"})
    refused(read, "'Got an offer'", students=contrary)


def test_stata_floats_keep_their_decimals(read, tmp_path):
    listing = frame(SCHOOLS.replace("950.5", "950.1")).astype({"tuition": "float32"})
    assert read(schools=stata(tmp_path / "a.dta", listing)).tuition.tolist() == [7500, 950.1]


# Sizes


@pytest.mark.parametrize("kind", ["csv", "parquet", "dta", "xlsx", "frame"])
def test_too_many_rows(read, tmp_path, monkeypatch, kind):
    monkeypatch.setitem(tables.MAX_ROWS, "students", 7)
    table, path = frame(STUDENTS), tmp_path / f"many.{kind}"
    if kind != "frame":
        getattr(table, {"dta": "to_stata", "xlsx": "to_excel"}.get(kind, f"to_{kind}"))(path)
    with pytest.raises(SizeError, match="limit of 7 rows"):
        read(table if kind == "frame" else path)


def test_too_large_a_file_or_sheet(read, tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(reading.MAX_BYTES + 1)  # sparse: it takes no room
    refused(read, "huge.csv", "1,000,000,000 bytes", students=tmp_path / "huge.csv")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ100000"] = "school", "stray"
    book.save(tmp_path / "stray.xlsx")
    refused(read, "reaches to ZZ100000", students=tmp_path / "stray.xlsx")


def test_blank_rows_do_not_count_towards_the_limit_on_schools(read):
    assert_clean(read(schools=SCHOOLS + ",,\n" * 110_000))


# Several arms

ARMS = "school,arm,count\n007,Half,4\nNorth High,half,6\n007,none,2\nNorth High,none,8\n007,full,5\n"
PRICED = "school,sector,tuition,price_full,Price half\nNorth High,public,,,\n007,participating,900,0,450\n"


@pytest.mark.parametrize(
    ("schools", "columns"),
    [
        (PRICED, None),
        (PRICED.replace("tuition", "price none"), None),
        (PRICED.replace("half", "half,price none").replace("450", "450,900"), None),
        (PRICED.replace("price_full", "p2"), {"price full": "p2"}),
    ],
)
def test_arms_with_their_own_prices(read, schools, columns):
    experiment = read(ARMS, schools, None, columns=columns)
    assert experiment.prices.tolist() == [[0, 0, 900], [0, 0, 0], [0, 0, 450]]
    assert experiment.shares[:, 2].tolist() == [0.2, 1, 0.4] and experiment.n == (10, 5, 10)
    assert experiment.government.tolist() == [True, False, False] and experiment.voucher is None
    assert "'none', 'full', 'half'" in said(experiment)


@pytest.mark.parametrize(
    ("students", "schools", "part"),
    [
        (ARMS.replace("full", "ful"), PRICED, "row 6, column 'arm': 'ful' has no prices"),
        (ARMS.replace("full", "half"), PRICED, "arm 'full' is empty"),
        (ARMS.replace("none", "half"), PRICED, "baseline is unclear"),
        (ARMS, PRICED.replace("450", ""), "row 3, column 'Price half'"),
        (ARMS, PRICED.replace("public,,,", "public,50,50,20"), "sector must be participating"),
        (ARMS, "school,sector\n007,participating\n", "no column of prices"),
    ],
    ids=range(6),
)
def test_faults_in_arms(read, students, schools, part):
    refused(read, part, students=students, schools=schools, voucher=None)


# Data frames, templates and adjustments


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_frames_of_any_type_are_left_alone(backend):
    students = (
        frame(STUDENTS).astype({"voucher": bool}).reindex(range(9)).convert_dtypes(dtype_backend=backend)
    )
    schools = frame(SCHOOLS).convert_dtypes(dtype_backend=backend).set_index("school")
    before = students.copy(), schools.copy()
    experiment = experiment_from_frames(students, schools, 3000)
    assert_clean(experiment)
    assert experiment.labels == ("government", "non-participating", "St Mary's", "007")
    assert students.equals(before[0]) and schools.equals(before[1])
    assert not experiment.records.weight.flags.writeable


STUDENT = st.tuples(st.integers(0, 3), st.integers(0, 1), st.floats(0.01, 100), st.integers(0, 4))


@given(st.lists(STUDENT, max_size=30))
def test_shares_are_weighted_means_and_counts_are_repeated_rows(drawn):
    drawn, schools = [(0, 0, 1.0, 1), (2, 1, 1.0, 1), *drawn], frame(SCHOOLS)
    totals = np.zeros((2, 4))
    for school, arm, weight, count in drawn:
        totals[arm, school] += weight * count
    table = pd.DataFrame([(schools.school[j], *rest) for j, *rest in drawn], columns=rows(STUDENTS)[0])
    repeated = table.loc[table.index.repeat(table["count"])].drop(columns="count")
    short, long = (experiment_from_frames(students, schools, 3000) for students in (table, repeated))
    np.testing.assert_allclose([short.shares, long.shares], [totals / totals.sum(1, keepdims=True)] * 2)
    assert short.n == long.n


@given(st.integers(10**4, 10**10), st.sampled_from([",.", ".,", " ,", " .", "'."]), st.sampled_from("$ €"))
def test_any_amount_in_any_convention(cents, marks, sign):
    typed = sign + f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    schools = frame(SCHOOLS).assign(tuition=[None, None, typed, 950.5])
    assert experiment_from_frames(frame(STUDENTS), schools, 3000).tuition[0] == cents / 100


def test_templates_stay_labelled_when_saved(read):
    experiment = read(*(table.to_csv(index=False) for table in example_frames()), 7500)
    (note,) = experiment.notes
    assert experiment.n == (730, 1090) and len(experiment.tuition) == 68 and note.startswith("Synthetic")


def test_adjustments_keep_the_sample(read):
    before = read()
    after = add_fees(round_tuition(before, 500), 2100)
    assert after.prices.tolist() == [[0, 0, 9600, 3100], [0, 0, 6600, 100]] and len(after.notes) == 2
    assert (after.records, after.n, after.labels) == (before.records, before.n, before.labels)
    assert after.reading == before.reading
    assert_clean(before)
