import json
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from tests.helpers import cell, edited, load, simulated_frame
from xlbridge.cli.main import app


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulated_frame().to_csv("stock.csv", index=False)


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def test_fit_then_check():
    result = run("fit stock.csv --bootstrap 50 --seed 5 -o new/stock.xlsx --json")
    found = json.loads(result.stdout)
    assert result.exit_code == 0
    assert found.keys() >= {"msy", "bmsy", "fmsy", "log_likelihood"}
    assert found["parameters"].keys() >= {"r", "K", "B0"}
    assert (found["converged"], found["seed"], len(found["intervals"]["K"])) == (True, 5, 2)
    assert [warning["code"] for warning in found["warnings"]] == ["bootstrap_few"]
    assert result.stderr.startswith("Warning: Steady 95% limits")

    checked = json.loads(run("check new/stock.xlsx --json").stdout)
    assert (checked["engine"], checked["mismatches"], checked["checks"]["failed"]) == ("embedded", [], 0)
    assert checked["formulas"] > 500


def test_the_summary_names_the_columns_and_the_results():
    text = run("fit stock.csv").stdout
    assert "index = 'cpue'" in text
    assert len(run("fit stock.csv --horizon 0").stdout.splitlines()) < 25 < len(text.splitlines()) < 45
    assert float(next(line for line in text.splitlines() if line.startswith("MSY")).split()[1]) == pytest.approx(
        100, rel=0.05
    )


def test_build_by_name_and_a_stale_check():
    assert len(json.loads(run("build 11.1 box-11-2 -o out --json").stdout)["written"]) == 2
    edited("out/box-11-1.xlsx", "stale.xlsx", {"Model!B1": 0.5})
    result = run("check stale.xlsx")
    assert result.exit_code == 1
    assert result.stdout.splitlines()[-1].startswith("STALE")


def test_no_usable_fit_exits_1_and_writes_nothing(tmp_path):
    simulated_frame().assign(cpue=1.0).to_csv("stock.csv", index=False)
    result = run("fit stock.csv -o a.xlsx --json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["converged"], found["msy"]) == (1, False, None)
    assert "same in every year" in result.stderr
    assert not (tmp_path / "a.xlsx").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit gone.csv -o a.xlsx", "gone.csv does not exist"),
        ("fit stock.csv -o stock.csv", "must end in .xlsx"),
        ("fit stock.csv -o a.xlsx --catch-column x", "stock.csv, row 1"),
        ("fit stock.csv -o a.xlsx --model logistic", "logistic"),
        ("build box-11-1 box-12 -o out", "no example called 'box-12'"),
        ("build -o stock.csv", "not a folder"),
        ("check stock.csv", "it is plain text"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["stock.csv"]


@pytest.mark.parametrize("line", ["fit stock.csv --model logistic --json", "fit gone.csv --json", "solve --json"])
def test_json_is_printed_after_bad_usage_too(line):
    result = run(line)
    assert (result.exit_code, json.loads(result.stdout).keys()) == (2, {"error", "warnings"})


def test_solve_table_bootstrap_and_refresh_in_turn(examples):
    edited(examples / "box-11-4.xlsx", "box.xlsx", {"Model!B1": 35.0, "Model!B2": 28.0, "Model!B3": 40.0})
    solved = json.loads(run("solve box.xlsx -o a.xlsx --objective B7 --changing B1:B3 --max --json").stdout)
    assert (solved["sheet"], solved["converged"], list(solved["changing"])) == ("Model", True, ["B1", "B2", "B3"])
    assert solved["objective"] == {
        "cell": "B7",
        "before": load("box.xlsx").values[cell("Model!B7")],
        "after": pytest.approx(17.26946),
    }

    assert "17.2" in run("table a.xlsx --rows B1=32.5,32.51 --in-place").stdout
    line = "bootstrap a.xlsx --in-place --observed C9:C37 --fitted E9:E37 --collect B1:B3 -n 40 --json"
    resampled = json.loads(run(line).stdout)
    assert (resampled["replicates"], resampled["failed"], list(resampled["intervals"])) == (40, 0, ["B1", "B2", "B3"])
    assert json.loads(run("refresh a.xlsx -o b.xlsx --json").stdout)["verdict"] == "PASS"
    assert run("check b.xlsx").exit_code == 0


def test_a_target_out_of_reach_exits_1(examples):
    result = run(f"solve {shutil.copy(examples / 'box-11-1.xlsx', 'box.xlsx')} --target 300")
    assert (result.exit_code, result.stdout.split(".")[0]) == (1, "NOT converged")


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "xlbridge", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "fit" in result.stdout
    assert not {"numpy", "openpyxl", "pandas", "lxml"} & {
        line.split("|")[-1].strip() for line in result.stderr.splitlines()
    }
