"""The command line, as a user meets it."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from ccrl_dr.cli.commands import main


@pytest.fixture(scope="module")
def saved(files, tiny_flags, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    assert main(["run", *files, *tiny_flags, "--capacity", "8", "--out", str(out)]) == 0
    return out


def test_the_run_folder_has_the_fixed_names(saved):
    summary = json.loads((saved / "summary.json").read_text())
    hourly = pd.read_csv(saved / "hourly.csv")
    columns = "controller time home price rate demand requested consumption reduction payment discomfort"
    assert " ".join(hourly.columns) == f"{columns} ac ev washer dishwasher dryer"
    assert [summary[key] for key in ("format", "capacity_kw", "day_starts_at", "rho")] == [3, 8, 6, 0.9]
    assert set(summary["seconds"]) >= {"read", "forecast", *summary["controllers"]}
    assert set(summary["forecasts"]["synthetic-1"]) >= {"mae", "mape", "persistence_mae"}
    paid = hourly.groupby("controller")["payment"].sum() / summary["test_days"]
    assert {name: row["payments"] for name, row in summary["controllers"].items()} == pytest.approx(
        paid.to_dict(), abs=1e-3
    )


def test_config_gives_the_same_run_and_a_result_is_kept(saved, command, tmp_path):
    command("run", "--config", saved / "settings.toml", "--out", tmp_path)
    assert (tmp_path / "hourly.csv").read_bytes() == (saved / "hourly.csv").read_bytes()
    again = ["run", "--config", saved / "settings.toml", "--controllers", "rule", "--out", tmp_path]
    assert "--overwrite" in command(*again, status=2).err
    command(*again, "--overwrite")
    assert not (tmp_path / "models/controllers/ddqn.safetensors").exists()


MISTAKES = {
    "Did you mean 'rho'": ["--set", "roh=1"],
    "Did you mean 'learned'": ["--controllers", "lerned"],
    "no file absent.csv": ["--loads", "absent.csv"],
    "capacity must be a number": ["--capacity", "seven"],
    "never exceeded": ["--capacity", "500"],
    "Too few days": ["--test", "2018-07-03:2018-07-30"],
    "No usable day": ["--test", "2019-07-01:2019-07-31"],
    "no home 661": ["--homes", "661"],
    "joint actions": ["--set", "ddqn.levels=50", "--set", "ddqn.rates=home"],
    "Cannot read the settings file": ["--config", "absent.toml"],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_one_message_before_any_training(files, command, tmp_path, message):
    said = command("run", *files, *MISTAKES[message], "--out", tmp_path / "out", status=2).err
    assert message in said.splitlines()[-1] and "train " not in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "words", ["--help", "run --help", "run --set roh=1 --out x", "sweep --vary rho=2 --out x", "outlook absent"]
)
def test_help_and_mistakes_do_not_wait_for_torch(words, tmp_path):
    code = "import atexit, sys; atexit.register(lambda: print('torch' in sys.modules))\n"
    code += "from ccrl_dr.cli.commands import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *words.split()], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout.endswith("False\n") and "Traceback" not in done.stderr


def test_prepare_says_what_it_understood(files, month, command, tmp_path):
    said = command("prepare", *files, "--out", tmp_path).out
    assert all(words in said for words in ("layout: tidy", "Homes (3)", "ev (1)", "highest at"))
    assert pd.read_csv(tmp_path / "loads.csv")["total"].tolist() == pytest.approx(month[0]["total"].tolist())


def test_evaluate_on_the_original_days_gives_the_original_rows(saved, files, command, tmp_path):
    command("evaluate", saved, *files, "--test", "2018-07-25:2018-07-30", "--out", tmp_path)
    assert (tmp_path / "hourly.csv").read_bytes() == (saved / "hourly.csv").read_bytes()
    assert "cannot replace" in command("evaluate", saved, "--out", saved, "--overwrite", status=2).err
    assert "fixed when" in command("evaluate", saved, "--set", "rho=0.1", "--out", tmp_path / "b", status=2).err


def test_outlook_as_table_json_and_plot(saved, files, command, tmp_path):
    assert "2018-08-01T05:00:00-05:00" in command("outlook", saved, *files).out
    hours = json.loads(command("outlook", saved, *files, "--json", "--plot", tmp_path / "a.png").out)["hours"]
    assert len(hours) == 24 and hours[0]["time"] == "2018-07-31T06:00:00-05:00"
    assert all(hour["low_kw"] < hour["high_kw"] for hour in hours)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in command("outlook", saved, *files, "--plot", tmp_path / "a.png", status=2).err


def test_offer(saved, files, command, tmp_path):
    homes = {f"synthetic-{n}": {"curtailable": 2, "interruptible": 0, "block": 0, "fixed": 1} for n in (1, 2, 3)}
    report = {"price_per_mwh": 40, "homes": homes}
    words = ["offer", saved, *files, "--report", tmp_path / "hour.json"]
    for hour, stale in [("06", False), ("08", True)]:
        (tmp_path / "hour.json").write_text(json.dumps(report | {"time": f"2018-07-31T{hour}:00-05:00"}))
        answer = json.loads(command(*words, "--controller", "rule").out)
        assert answer["rates"] == pytest.approx(dict.fromkeys(homes, 3.8))
        assert any("stale" in text for text in answer["warnings"]) == stale
    (tmp_path / "hour.json").write_text(json.dumps(report | {"time": "2018-08-02T08:00-05:00"}))
    assert "Give newer readings" in command(*words, status=2).err
    (tmp_path / "hour.json").write_text('{"time": 1, "time": 2}')
    assert "appears twice" in command(*words, status=2).err


DAMAGE = {
    "summary.json is missing": lambda run: (run / "summary.json").unlink(),
    "manifest.json is missing": lambda run: (run / "manifest.json").unlink(),
    "summary.json is damaged": lambda run: (run / "summary.json").write_text("{"),
    "newer format 99": lambda run: (run / "summary.json").write_text('{"format": 99}'),
    "forecasters.safetensors has changed": lambda run: (run / "models/forecasters.safetensors").write_bytes(b"cut"),
    "ddqn.safetensors is missing": lambda run: (run / "models/controllers/ddqn.safetensors").unlink(),
}


@pytest.mark.parametrize("reason", DAMAGE)
def test_a_damaged_run_is_refused_with_the_reason(saved, command, tmp_path, reason):
    run = shutil.copytree(saved, tmp_path / "run")
    DAMAGE[reason](run)
    assert reason in command("evaluate", run, "--out", tmp_path / "out", status=2).err
