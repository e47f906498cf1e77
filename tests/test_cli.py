"""Each form of the command line, run as a user would run it, on a small invented lottery."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from voucher_welfare.cli.main import main, make_parser

COMMAND = str(Path(sys.executable).with_name("voucher-welfare"))
FILES = ["students.csv", "schools.csv"]
LOTTERY = [*FILES, "--voucher", "3000"]
COSTS = ["--public-cost", "5355", "--admin-cost", "200"]
QUICK = ["--spec", "nonparametric", "--compare", "0", "3000"]
SCHOOLS = "school,sector,tuition\nCity,government,\nElm,non-participating,\nAsh,participating,4000\n"


def write_lottery(lost=(350, 25, 75, 50), won=(250, 20, 135, 95)):
    """The two-school market: a benefit in [750, 1380], and with COSTS a cost of 401."""
    Path("schools.csv").write_text(SCHOOLS + "Oak,participating,8000\n")
    arms = {"school": ["City", "Elm", "Ash", "Oak"] * 2, "voucher": ["lost"] * 4 + ["won"] * 4}
    pd.DataFrame({**arms, "count": [*lost, *won]}).to_csv("students.csv", index=False)


@pytest.fixture(autouse=True)
def lottery(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_lottery()


@pytest.fixture
def run(capsys):
    def run(*words):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def ask(run):
    def ask(*words, command="bounds", files=LOTTERY):
        status, out, err = run(command, *files, *words, "--json")
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return ask


def ends(entry):
    return pytest.approx([entry["lower"], entry["upper"]], abs=1e-5)


def test_text_goes_to_stdout_and_the_reading_to_stderr(run):
    status, out, err = run("bounds", *LOTTERY)
    assert status == 0 and "[750, 1,380]" in out and "--public-cost" in out and "Costs(" not in out
    assert "students.csv" in err and "students.csv" not in out


def test_json_has_the_known_bounds(ask):
    found = ask(*COSTS)
    assert [ends(found[name]) for name in ("benefit", "cost", "surplus")] == [
        [750, 1380],
        [401, 401],
        [349, 979],
    ]
    assert found["format_version"] == 1 and found["surplus"]["ci"] is None and found["level"] is None


@pytest.mark.parametrize(
    "words, benefit",
    [
        ("--amount 1500", [375, 690]),
        ("--amount 0", [0, 0]),
        ("--exclude-up-to 8000", [0, 0]),
        ("--tuition-share 0.5 --cap 1500", [375, 690]),
        ("--tuition-share 1 --exclude-up-to 8000", [0, 0]),
    ],
)
def test_policies(ask, words, benefit):
    assert ends(ask(*words.split())["benefit"]) == benefit


def test_rounding_comes_before_fees(ask):
    found = ask("--round-tuition", "9000", "--fees", "100")  # tuition becomes 100 and 9,100
    assert ends(found["cost"]) == [0.27 * 100 + 0.19 * 3000] * 2


SPECS = [
    "nonparametric",
    "nonparametric:no-income-effects",
    "own-price:2",
    "own-price:2:6",
    "own-price:2:none",
    "separable",
    "separable:2",
    "separable:2:6",
    "separable:2:none",
    "nonseparable:2",
    "nonseparable:2:6",
]


def test_every_specification_with_intervals(ask):
    found = ask(*COSTS, "--level", "0.8", "--draws", "9", *(f"--spec={spec}" for spec in SPECS))
    entries = [found, *found["other_specs"]]
    assert [entry["spec"] for entry in entries] == SPECS
    for entry in entries:
        assert entry["empty"] == entry["spec"].startswith("own-price")
        if not entry["empty"]:
            low, high = entry["surplus"]["ci"]
            assert low < entry["surplus"]["lower"] <= entry["surplus"]["upper"] < high
            assert ends(entry["cost"]) == [401, 401] and entry["pvalue"] == 1


def test_the_seed_decides_the_intervals(ask):
    first, again, other = (ask("--level", "0.9", "--draws", "30", "--seed", seed) for seed in "112")
    assert first == again and first["cost"]["ci"] != other["cost"]["ci"]


def test_an_empty_set_is_null_and_says_why(ask):
    write_lottery(won=(250, 30, 130, 90))
    found = ask()
    assert found["benefit"] == {"lower": None, "upper": None, "ci": None}
    assert found["empty"] and "--nearest" in found["reason"]
    moved = ask("--nearest")
    assert not moved["empty"] and moved["distance"] > 0


def test_reading_options(ask):
    Path("s.csv").write_bytes(
        "école;gagné;count\nCity;0;70\nAsh;0;30\nCity;1;40\n;1;10\nAsh;1;50\n".encode("mac_roman")
    )
    Path("t.csv").write_text("school;sector;tuition\nCity;public;\nAsh;participating;2.000\n")
    words = "--column school=école --column voucher=gagné --encoding mac_roman --decimal , --missing share"
    found = ask(*words.split(), files=["s.csv", "t.csv", "--voucher", "3000"])
    assert ends(found["benefit"]) == [600, 1000]


def test_one_workbook_with_two_sheets(ask):
    with pd.ExcelWriter("both.xlsx") as book:
        for name in FILES:
            pd.read_csv(name).to_excel(book, sheet_name=name[:-4], index=False)
    files = ["both.xlsx", "both.xlsx", "--voucher", "3000"]
    assert ends(ask("--sheet", "students", "--sheet", "schools", files=files)["benefit"]) == [750, 1380]


@pytest.mark.parametrize(
    "words, message",
    [
        ("bounds student.csv schools.csv --voucher 3000", "students.csv"),
        ("bounds schools.csv students.csv --voucher 3000", "schools.csv"),
        ("bounds students.csv schools.csv", "--voucher"),
        ("bounds @ --amount 7,500", "--amount"),
        ("bounds @ --amount nan", "not a plain number"),
        ("bounds @ --admin-cost -1", "not a plain number"),
        ("bounds @ --level 95", "--level must be"),
        ("bounds @ --level 0.95 --seed -1", "--seed"),
        ("bounds @ --jobs 0", "--jobs"),
        ("bounds @ --spec seperable:2", "separable"),
        ("bounds @ --cap 100", "--tuition-share"),
        ("bounds @ --tuition-share 50", "--tuition-share is 50"),
        ("bounds @ --tuition-share 0.5 --amount 1", "not allowed"),
        ("bounds @ --round-tuition 0", "--round-tuition"),
        ("bounds @ --column won", "OURS=THEIRS"),
        ("bounds @ --where round", "COLUMN=VALUE"),
        ("bounds @ --value won", "COLUMN:THEIRS=OURS"),
        ("bounds @ --price 100", "NAME=100"),
        ("bounds @ --price Ashe=100", "Ash"),
        ("bounds @ --price Ash=cheap", "--price"),
        ("bounds @ --price Ash=1 --price Ash=2", "two amounts"),
        ("bounds @ --price Ash=1 --exclude-up-to 5", "--exclude-up-to"),
        ("report @ --out r --inference likelihood --no-intervals", "--no-intervals"),
        ("report @", "--out"),
        ("report @ --out students.csv", "not a folder"),
        ("report @ --out students.csv/below", "not a folder"),
        ("report @ --out r --level 0.9 --no-intervals", "not allowed"),
    ],
)
def test_user_errors(run, words, message):
    status, out, err = run(*words.replace("@", shlex.join(LOTTERY)).split())
    assert status == 2 and not out and message in err
    assert sorted(os.listdir()) == sorted(FILES)


def test_report_is_repeated_to_the_byte_by_its_saved_command(ask, run):
    title = "--title=-A & $1 to $2"
    found = ask(*COSTS, *QUICK, "--draws", "40", "--seed", "7", title, "--out", "first", command="report")
    assert ends(found["surplus"]) == [349, 979] and found["level"] == 0.95 and found["surplus"]["ci"]
    options = json.loads(Path("first/options.json").read_text())
    assert options["format_version"] == 1 and options["inference"]["seed"] == 7
    again = subprocess.run(
        [COMMAND, *options["command"][1:], "--out", "second", "--jobs", "2"], capture_output=True
    )
    assert again.returncode == 0, again.stderr
    first, second = (
        {path.name: path.read_bytes() for path in Path(out).iterdir()} for out in ("first", "second")
    )
    assert [name for name in first if first[name] != second[name]] == []

    status, _, err = run("report", *LOTTERY, "--out", "first")
    assert (
        status == 2
        and "--overwrite" in err
        and Path("first/report.html").read_bytes() == first["report.html"]
    )


def test_report_on_a_tiny_sample_that_nothing_fits(run):
    write_lottery(lost=(5, 0, 1, 1), won=(2, 2, 2, 1))
    Path("out").mkdir()
    for name in "mvpf.csv", "mine.txt":
        Path("out", name).write_text("earlier")
    status, out, err = run("report", *LOTTERY, "--inference=subsampling", "--out", "out", "--overwrite")
    page = Path("out/report.html").read_text("utf-8")
    assert status == 0 and "No specification" in out and "no confidence intervals" in err
    assert "subsampling needs at least" in page and "No demand fits" in page and "--nearest" in page
    assert Path("out/mine.txt").exists() and not Path("out/mvpf.csv").exists()


def test_report_never_replaces_its_input(run):
    Path("students.csv").rename("shares.csv")
    status, _, err = run("report", "shares.csv", *LOTTERY[1:], "--out", ".", "--overwrite")
    assert status == 2 and "its input" in err


def test_demo_writes_templates_that_its_suggested_command_reads(run):
    status, out, _ = run("demo", "--out", "my files")
    assert status == 0 and "[364, 5,239]" in out
    status, out, _ = run(*shlex.split(out.splitlines()[-1])[1:])
    assert status == 0 and "Surplus" in out and "Synthetic" in out
    assert run("demo", "--out", "my files")[0] == 2


@pytest.mark.parametrize("words", ["--help", "report --help", "--version", "bounds"])
def test_help_loads_no_numerical_library(words):
    script = "import sys; sys.modules['numpy'] = None; from voucher_welfare.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", script, *words.split()], capture_output=True, text=True)
    assert "voucher-welfare" in done.stdout + done.stderr and "Traceback" not in done.stderr


def test_the_reference_page_lists_every_option():
    page = (Path(__file__).parents[1] / "nbs/12_reference/04_command_line.ipynb").read_text("utf-8")
    options = vars(make_parser().parse_args(["report", *FILES, "--out", "x"]))
    flags = {"--" + name.replace("_", "-") for name in options} - {"--command", "--students", "--schools"}
    assert [flag for flag in flags if f"`{flag}" not in page] == []


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_leaves_no_traceback_and_no_file(jobs):
    command = [COMMAND, "report", *LOTTERY, "--draws", "50000", "--jobs", jobs, "--out", "out"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        next(line for line in process.stderr if line.startswith("Computing"))
        time.sleep(1.5)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        err = process.stderr.read()
    assert process.returncode == 130 and err.endswith("interrupted\n") and "Traceback" not in err, err
    assert not Path("out").exists()


NETS = "price,yes,no\n100,100,900\n90,1,0\n0,200,800\n"  # the fit pools the last two arms, at 201 / 1,001
POOLED = 201 / 1001


def test_one_file_uses_the_nearest_shares_and_says_how_far_they_moved(run, ask):
    Path("nets.csv").write_text(NETS)
    found = ask(files=["nets.csv"])
    assert ends(found["benefit"]) == [10 * 0.1 + 90 * POOLED, 100 * POOLED] and found["nearest"]
    out = " ".join(run("bounds", "nets.csv")[1].split())
    assert "price from 100 to 0" in out and "by 79.9 at most (price 90, 1 person)" in out
    assert ask("--no-nearest", files=["nets.csv"])["empty"]


@pytest.mark.parametrize(
    "words, benefit, cost",
    [
        ("--price 3", [0.3, 1.2], [1.2, 1.2]),
        ("--baseline 10 --price 6", [0, 0.4], [0.4, 0.4]),
        ("--baseline 0 --price 3", [-2.7, -1.2], None),
        ("--unit-cost 4", [1.5, 3.9], [4 * 0.9 + 2 * 0.1] * 2),
        ("--where round=1 --without price=3", [0.6, 5.4], [5.4, 5.4]),
    ],
)
def test_prices_baselines_and_a_unit_cost(ask, words, benefit, cost):
    Path("nets.csv").write_text("round,price,yes,no\n1,6,10,90\n1,3,40,60\n1,0,90,10\n2,0,0,50\n")
    found = ask("--where", "round=1", *words.split(), files=["nets.csv"])
    assert ends(found["benefit"]) == benefit and (cost is None or ends(found["cost"]) == cost)


def test_values_and_missing_choices(ask):
    rows = "City,B,70\nAsh,B,20\n,B,10\nCity,A,50\nAsh,A,45\n,A,5\n"
    Path("students.csv").write_text("school,voucher,count\n" + rows)
    found = ask("--value", "voucher:A=won", "--value", "voucher:B=lost", "--missing", "bound")
    assert ends(found["benefit"]) == [3000 * 0.2, 3000 * 0.5]


def test_an_amount_with_two_readings_is_never_guessed(run, ask):
    for flag in "--public-cost", "--admin-cost", "--amount", "--fees", "--unit-cost", "--voucher":
        status, _, err = run("bounds", *LOTTERY, flag, "5.355")
        assert status == 2 and flag in err, flag
    found = ask("--decimal", ",", "--public-cost", "5.355", "--admin-cost", "200", "--voucher", "3.000")
    assert ends(found["surplus"]) == [349, 979]
    assert "--public-cost" in run("bounds", *LOTTERY, "--public-cost", "5.35", "--admin-cost", "1")[2]


def test_the_method_follows_the_files_unless_it_is_named(ask):
    Path("nets.csv").write_text(NETS)
    quick = ["--level", "0.8", "--draws", "9"]
    assert ask("--level", "0.8", files=["nets.csv"])["inference"] == "likelihood"
    assert ask(*quick)["inference"] == "subsampling"
    assert ask(*quick, "--inference", "bootstrap")["inference"] == "bootstrap"
    named = ask("--inference", "likelihood")
    assert named["level"] == 0.95 and named["draws"] is None and named["surplus"]["ci"]
    write_lottery(lost=(5, 0, 1, 1), won=(2, 0, 2, 3))
    assert ask("--level", "0.8")["inference"] == "likelihood"


def test_a_command_stored_by_the_release_means_the_same(ask):
    """These are the words that f597162 saved, for files whose amounts are in thousands."""
    Path("schools.csv").write_text(SCHOOLS.replace("4000", "4") + "Oak,participating,8\n")
    stored = (
        "--voucher=3 --spec=nonparametric --public-cost=5.355 --admin-cost=0.2 --missing=error "
        "--no-intervals --draws=200 --seed=0 --compare 0 1.125 --out again"
    )
    assert ends(ask(*stored.split(), command="report", files=FILES)["surplus"]) == [0.349, 0.979]
    saved = json.loads(Path("again/options.json").read_text())
    assert saved["amounts"] == [0, 1.125] and saved["costs"] == {"public": 5.355, "admin": 0.2}
    assert {"--public-cost=5.3550", "--no-nearest"} <= set(saved["command"])
