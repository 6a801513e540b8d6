"""A folder holds one whole result, whatever fails, is killed or writes at the same time."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pandas as pd
import pytest

import ccrl_dr
from ccrl_dr.cli.commands import main
from ccrl_dr.core.folders import checksum, listed, put, reading, writing

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
OLD = {"summary.json": b"{}", "models/a": b"old", "only-old.csv": b"old"}
NEW = {"summary.json": b"{ }", "models/a": b"new", "only-new.csv": b"new"}
KILLED = 9


def write(folder, files):
    with writing(folder) as scratch:
        put(scratch, files)


def read(folder):
    with reading(folder):
        assert all(checksum(folder / name) == stored for name, stored in listed(folder).items())
        return {name: (folder / name).read_bytes() for name in OLD | NEW if (folder / name).exists()}


@pytest.mark.parametrize("call", ["replace", "unlink", "rmdir"])
def test_a_kill_at_any_step_leaves_the_old_result_or_the_new(call, tmp_path):
    found = []
    for step in count():
        folder = tmp_path / str(step)
        write(folder, OLD)
        code = f"""import itertools, os, pathlib
from ccrl_dr.core.folders import put, writing
real, calls = os.{call}, itertools.count()
os.{call} = lambda *paths, **options: os._exit({KILLED}) if next(calls) == {step} else real(*paths, **options)
with writing(pathlib.Path({str(folder)!r})) as scratch:
    put(scratch, {NEW})"""
        status = subprocess.run([sys.executable, "-c", code]).returncode
        found.append(read(folder))
        assert status in (0, KILLED) and found[-1] in (OLD, NEW)
        write(folder, OLD)
        assert read(folder) == OLD
        if status == 0:
            break
    assert len(found) > 1 and found[-1] == NEW


def test_two_writers_never_mix(monkeypatch, tmp_path):
    real = os.replace

    def slowly(*paths):
        real(*paths)
        time.sleep(0.02)

    def attempt(files):
        write(tmp_path, files)
        return read(tmp_path)

    monkeypatch.setattr(os, "replace", slowly)
    with ThreadPoolExecutor() as pool:
        assert all(found in (OLD, NEW) for found in pool.map(attempt, [OLD, NEW] * 3))


def test_a_failure_while_writing_leaves_the_old_result(tmp_path):
    write(tmp_path, OLD)
    with pytest.raises(KeyboardInterrupt), writing(tmp_path) as scratch:
        put(scratch, NEW)
        raise KeyboardInterrupt
    assert read(tmp_path) == OLD


def test_only_learn_replaces_a_programme(month, files, command, tmp_path):
    offers = tmp_path / "offers.csv"
    pd.DataFrame({"time": ["2018-07-25 17:00-05:00"], "rate": 50}).to_csv(offers, index=False)
    out = ["--out", tmp_path / "out", "--overwrite"]
    command("learn", *files, "--offers", offers, "--capacity", 7, *out)
    for words in (["settle", *files[:2], "--offers", offers], ["run", *files, "--quick"]):
        assert "learnt programme" in command(*words, *out, status=2).err
    command("learn", *files, "--offers", offers, "--capacity", 8, *out)
    assert ccrl_dr.load(tmp_path / "out").settings.capacity == 8


def test_a_sweep_that_fails_leaves_the_run_that_was_there(files, command, tmp_path):
    (tmp_path / "broken.py").write_text(
        "import ccrl_dr\nclass Broken(ccrl_dr.Controller):\n    def decide(self, seen):\n        return 1 / 0\n"
    )
    words = [*files, "--set", "forecast.source=yesterday", "--out", tmp_path / "out", "--overwrite"]
    command("run", *words, "--controllers", "rule")
    broken = ["--controllers", f"b={tmp_path / 'broken.py'}:Broken", "--vary", "capacity=10"]
    assert main([str(word) for word in ("sweep", *words, *broken)]) != 0
    assert "rule" in ccrl_dr.load(tmp_path / "out").settings.controllers
