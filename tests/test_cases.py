"""The open cases, from a server on loopback."""

import json
import subprocess
import sys
from http.server import BaseHTTPRequestHandler

import pandas as pd
import pytest

import ccrl_dr
from ccrl_dr.sources import datasets as cases

pytestmark = pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning")


ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # the SHA-256 of b"abc"


def answering(status, body, length=None):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Length", str(length or len(body)))
            self.end_headers()
            self.wfile.write(body)

    return Handler


@pytest.mark.parametrize(
    ("handler", "message"),
    [
        (answering(200, b"changed"), "SHA-256"),
        (answering(200, b"cut", 999), "Cannot download"),
        (answering(404, b""), "HTTP 404"),
        (answering(503, b""), "HTTP 503"),
    ],
)
def test_a_bad_download_is_refused_and_not_kept(handler, message, command, monkeypatch, tmp_path, serve):
    monkeypatch.setenv("CCRL_DR_CACHE", str(tmp_path))
    with serve(handler):
        assert message in command("prepare", "--case", "montreal", "--out", tmp_path / "out", status=2).err
    assert "Check the network" in command("prepare", "--case", "montreal", "--out", tmp_path / "out", status=2).err
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_cached_file_works_offline_and_a_damaged_one_is_fetched_again(monkeypatch, tmp_path, serve):
    monkeypatch.setenv("CCRL_DR_CACHE", str(tmp_path))
    monkeypatch.setattr(cases, "registry", lambda: {"a/file": ABC})
    with serve(answering(200, b"abc")):
        cases.fetch("a/file").write_bytes(b"damaged")
        cases.fetch("a/file")
    assert cases.fetch("a/file").read_bytes() == b"abc"


def test_a_passing_failure_is_tried_again_and_the_file_has_the_usual_permissions(monkeypatch, tmp_path, serve):
    answers = iter([answering(503, b""), answering(429, b""), answering(200, b"abc")])
    monkeypatch.setenv("CCRL_DR_CACHE", str(tmp_path))
    monkeypatch.setattr(cases, "registry", lambda: {"file": ABC})
    (tmp_path / "usual").touch()
    with serve(lambda *request: next(answers)(*request)):
        assert cases.fetch("file").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_case_that_cannot_be_fetched_says_so_by_its_kind_of_error(monkeypatch, tmp_path, serve):
    "The first notebook falls back on the sample for this error alone."
    monkeypatch.setenv("CCRL_DR_CACHE", str(tmp_path))
    with serve(answering(404, b"")), pytest.raises(cases.DownloadError):
        ccrl_dr.prepare(case="austin-3")


def test_the_list_names_each_case_with_its_terms(command):
    said = command("cases").out
    assert all(
        words in said for words in ("konstanz: measured", "austin-100: composite", "no commercial use", "Credit")
    )


def test_konstanz_is_the_reference_copy(mirror, shared):
    built = ccrl_dr.prepare(case="konstanz")
    reference = ccrl_dr.prepare(
        **{name: shared / f"data/konstanz/{name}.csv" for name in ("loads", "prices")}, timezone="Europe/Berlin"
    )
    pd.testing.assert_frame_equal(built.loads, reference.loads)
    pd.testing.assert_frame_equal(built.prices, reference.prices)


def test_austin_3_is_part_of_austin_100(mirror):
    few, many = (ccrl_dr.prepare(case=name).loads.set_index(["home", "time"]) for name in ("austin-3", "austin-100"))
    pd.testing.assert_frame_equal(many.loc[few.index], few)
    assert (len(few), len(many), (many.groupby("home")["ev"].sum() > 0).sum()) == (3 * 4392, 100 * 4392, 20)


def test_a_case_under_field_conditions_passes_the_audit(mirror, shared, command, tmp_path):
    command("prepare", "--case", "austin-3", "--out", tmp_path)
    words = ["--set", "conditions=field", "--set", "forecast.source=linear", "--set", "trial_days=10"]
    words += ["--set", "period=2018-05-15:2018-07-06", "--test", "2018-07-01:2018-07-05"]
    said = command("run", "--case", "austin-3", *words, "--out", tmp_path / "run").out
    assert "composite" in said and "ddqn cannot run under observe=meters" in said
    audit = subprocess.run(
        [sys.executable, shared / "audit.py", tmp_path / "run", tmp_path / "loads.csv"], capture_output=True, text=True
    )
    assert audit.returncode == 0, audit.stdout + audit.stderr


def test_montreal_is_settled(mirror, command, tmp_path):
    command("settle", "--case", "montreal", "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    errors = [summary["accuracy"][name]["rrmse_percent"] for name in ("weather", "ten_day_adjusted", "ten_day")]
    assert 0.45 < summary["cut"] < 0.55 and errors == sorted(errors)
    assert "commercial" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_london_is_settled_in_pence_and_learn_agrees(mirror, command, tmp_path):
    said = command("settle", "--case", "london", "--netting", "season", "--out", tmp_path).out
    control = json.loads((tmp_path / "summary.json").read_text())["control"]
    assert control["cut"] == pytest.approx(0.068, abs=0.003)
    statement = next(tmp_path.glob("statements/*.txt")).read_text(encoding="utf-8")
    for text in (said, statement, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "pence" in text and "rebate" in text and " cents" not in text
    learnt = ccrl_dr.learn(case="london").response.iloc[-1]
    assert learnt["share_of_load"] == pytest.approx(control["cut"], abs=0.01)
