"""Sweeps on local workers and on a real Dask cluster, and what survives an interruption."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import ccrl_dr
from ccrl_dr.study.jobs import MADE_BY, Job, Runner

PROGRAMS = Path(sys.executable).parent


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


def assert_studies_agree_with_run(folder, capacities, options):
    table = pd.read_csv(folder / "sweep.csv", index_col=["capacity", "controller"])
    for capacity in capacities:
        alone = ccrl_dr.run(capacity=capacity, **options).table
        pd.testing.assert_frame_equal(table.loc[capacity][alone.columns], alone.round(6), rtol=0, atol=1e-9)


@pytest.fixture
def cluster(tmp_path_factory):
    "A scheduler and two workers on loopback, each in a folder of its own."
    with ExitStack() as stack:

        def start(*words):
            words = [
                PROGRAMS / "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = subprocess.Popen(words, cwd=tmp_path_factory.mktemp("node"), stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        card = tmp_path_factory.mktemp("card") / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", card)
        address = json.loads(wait_for(lambda: card.exists() and card.read_text()))["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_that_loses_a_worker_agrees_with_local_cores_and_with_run(cluster, files, tiny, tiny_flags, tmp_path):
    address, workers = cluster
    controllers = ["rule", "ddqn", "learned"]
    period = "2018-07-01:2018-07-16"
    words = ["sweep", *files, *tiny_flags, "--controllers", ",".join(controllers), "--set", f"period={period}"]
    words += ["--vary", "capacity=7,8,9", "--scheduler", address, "--out", tmp_path / "far"]
    with subprocess.Popen([PROGRAMS / "ccrl-dr", *words]) as client:
        wait_for(lambda: list(tmp_path.glob("far/studies/*/summary.json")))
        workers[0].kill()
    assert client.returncode == 0
    data = {"loads": files[1], "prices": files[3], "controllers": controllers, "period": period, **tiny}
    table = ccrl_dr.sweep({"capacity": [7, 8, 9]}, out=tmp_path / "near", **data)
    assert (tmp_path / "far/sweep.csv").read_bytes() == (tmp_path / "near/sweep.csv").read_bytes()
    alone = ccrl_dr.run(capacity=8, **data).table
    pd.testing.assert_frame_equal(
        table[table["capacity"] == 8].set_index("controller")[alone.columns], alone, check_exact=True
    )


@pytest.mark.skipif(os.name != "posix", reason="sends Ctrl-C to a process group")
def test_finished_studies_survive_ctrl_c_and_a_failed_one(files, command, tmp_path):
    words = ["sweep", *files, "--controllers", "rule", "--set", "forecast.source=yesterday", "--workers", "1"]
    words += ["--vary", "capacity=7,8,9,500", "--out", tmp_path]
    interruptible = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(
        [PROGRAMS / "ccrl-dr", *words], stderr=subprocess.PIPE, text=True, **interruptible
    ) as process:
        (mark, *_) = wait_for(lambda: list(tmp_path.glob(f"studies/*/{MADE_BY}")))
        os.killpg(process.pid, signal.SIGINT)
        said = process.stderr.read()
    assert process.returncode == 130 and "Traceback" not in said and not (tmp_path / "sweep.csv").exists()
    first = mark.with_name("summary.json")
    written = first.stat().st_mtime_ns
    assert "never exceeded" in command(*words, status=1).out
    assert first.stat().st_mtime_ns == written
    assert pd.read_csv(tmp_path / "sweep.csv")["error"].isna().tolist() == [True] * 3 + [False]
    assert pd.read_csv(tmp_path / "limits.csv")["capacity_kw"].tolist() == [9, 8, 7]
    data = {"loads": files[1], "prices": files[3], "controllers": ["rule"], "forecast.source": "yesterday"}
    assert_studies_agree_with_run(tmp_path, [7, 9], data)


@pytest.mark.skipif(os.name != "posix", reason="looks for a process by a signal")
def test_a_worker_serves_the_next_jobs_unless_it_was_killed(tmp_path):
    def process_of(name):
        job = Job(tmp_path / name, lambda: {"process": str(os.getpid()).encode()}, ())
        assert runner.finish([job], "jobs") == {}
        return int((job.folder / "process").read_text())

    def has_ended(process):
        try:
            os.kill(process, 0)
        except ProcessLookupError:
            return True
        return False

    with closing(Runner(None, 1, False)) as runner:
        first = process_of("first")
        assert process_of("second") == first
        os.kill(first, signal.SIGKILL)
        wait_for(lambda: has_ended(first))
        last = process_of("third")
    assert last != first and has_ended(last)


def test_repeats_compare_an_own_controller_and_never_give_a_stale_result(files, command, tmp_path):
    (tmp_path / "mine.py").write_text(
        """import pathlib, ccrl_dr
from rate_policy import share

class Mine(ccrl_dr.Controller):
    def act(self, seen):
        factor = float(pathlib.Path(__file__).with_name("factor.txt").read_text())
        return [factor * share(seen)] * 3
"""
    )
    words = ["sweep", *files, "--controllers", f"mine={tmp_path / 'mine.py'}:Mine", "--quick", "--workers", "1"]
    words += ["--set", "forecast.source=yesterday", "--set", "period=2018-07-01:2018-07-16", "--out", tmp_path / "out"]

    def swept(*more, share, factor=1):
        (tmp_path / "rate_policy.py").write_text(
            f"share = lambda seen: {share} * (seen.requested_kw > seen.capacity_kw)"
        )
        (tmp_path / "factor.txt").write_text(str(factor))
        said = command(*words, *more).out
        return said, pd.read_csv(tmp_path / "out/sweep.csv").query("controller == 'mine'")["payments"].tolist()

    said, (first,) = swept("--repeats", 1, share=0.5)
    assert "no interval" in said and "Reused" not in said
    said, both = swept("--repeats", 2, share=0.5)
    assert "studies." not in said and both[0] == first != both[1]
    comparison = pd.read_csv(tmp_path / "out/comparison.csv")
    assert comparison.columns.tolist() == ["controller", "programme_cost", "over_tuned", "low", "high"]
    mine, tuned = comparison.itertuples()
    assert mine.low < mine.over_tuned == pytest.approx(mine.programme_cost / tuned.programme_cost, abs=1e-5)

    said, payments = swept("--repeats", 2, share=0.5, factor=0)
    assert payments == [0, 0] and "sets of forecasters" in said


def test_a_varied_reward_keeps_its_labels():
    small = {"forecaster": "yesterday", "test": "2018-07-01:2018-07-02", "controllers": ["rule"], "workers": 1}
    table = ccrl_dr.sweep({"reward": ["paper", "cost"]}, **small)
    assert table["reward"].tolist() == ["paper", "cost"] and table["paper_reward"].dtype == float
