import shutil
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest
from street import DAY, NOON, STREET, TERMS, ZONE

import ccrl_dr
from ccrl_dr.cli.commands import main
from ccrl_dr.control import answers, factored, rotation, tuned
from ccrl_dr.core.settings import Settings
from ccrl_dr.core.theme import Picture
from ccrl_dr.readers.meters import tidy
from ccrl_dr.sources import datasets
from ccrl_dr.sources.datasets import sample_meters


@pytest.fixture(scope="module", autouse=True)
def few_rules():
    "Here the rules try a few constants, and the networks train briefly, which saves most of a small study's time."
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuned, "TRIALS_A_CONSTANT", 2)
        patch.setattr(tuned, "MOST_DAYS", 6)
        patch.setattr(rotation, "TRIALS", 40)
        patch.setattr(answers, "PRACTICE_DAYS", (2, 20))
        patch.setattr(answers, "UPDATES", 100)
        patch.setattr(factored, "VALUE_UPDATES", 50)
        yield


@pytest.fixture(scope="module")
def undrawn():
    "Figures are built, and not turned into pixels, which takes two seconds for each report."
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Picture, "encoded", lambda *_: b"undrawn")
        yield


@pytest.fixture(scope="session")
def shared():
    "The reference data, which lies beside the checkout and is not part of it."
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference data (../shared) is absent")
    return folder


@pytest.fixture
def serve(monkeypatch):
    "Answers the downloads with a handler, on loopback."

    @contextmanager
    def serving(handler):
        monkeypatch.setattr(datasets, "BACKOFF_SECONDS", 0)
        with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
            Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
            monkeypatch.setenv("CCRL_DR_MIRROR", f"http://127.0.0.1:{server.server_port}")
            yield
            server.shutdown()

    return serving


@pytest.fixture
def mirror(shared, serve):
    "The open cases can be downloaded."
    with serve(partial(SimpleHTTPRequestHandler, directory=shared / "data/open")):
        yield


@pytest.fixture(scope="session")
def month():
    "Tidy loads and prices of three synthetic homes, 1 to 30 July."
    return tuple(
        table[table["time"].between("2018-07-01", "2018-07-31 05:00")] for table in tidy(sample_meters(Settings()))
    )


@pytest.fixture(scope="session")
def files(month, tmp_path_factory):
    "The options that name that month as files."
    folder = tmp_path_factory.mktemp("data")
    for name, table in zip(("loads", "prices"), month, strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    return ["--loads", str(folder / "loads.csv"), "--prices", str(folder / "prices.csv")]


@pytest.fixture(scope="session")
def tiny():
    "Settings under which everything trains, in about a second."
    return {"forecast.units": 4, "forecast.epochs": 1, "ddqn.episodes": 25, "ddqn.hidden": 8, "search.episodes": 40}


@pytest.fixture(scope="session")
def tiny_flags(tiny):
    return [word for key, value in tiny.items() for word in ("--set", f"{key}={value}")]


@pytest.fixture
def command(capsys):
    "Runs ccrl-dr, checks its exit status, and returns what it printed."

    def call(*words, status=0):
        found = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return call


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    "The invented street's files, and the programme `summer` that is learnt from them."
    folder = tmp_path_factory.mktemp("made")
    for name, table in {"loads": STREET.loads(NOON), "weather": STREET.weather, "trial": STREET.trial}.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    terms = "".join(f"{name} = {value!r}\n" for name, value in TERMS.items())
    (folder / "terms.toml").write_text(
        f"timezone = '{ZONE}'\ncapacity = {STREET.capacity}\noverload_cost = 1000\n[terms]\n{terms}"
    )
    files = {name: folder / f"{name}.csv" for name in ("loads", "weather")}
    ccrl_dr.learn(folder / "terms.toml", offers=folder / "trial.csv", out=folder / "summer", **files)
    return folder


@pytest.fixture
def do(made, command, tmp_path, monkeypatch):
    "Runs a command in a copy of those files, where L, P, S and B stand for the usual learn, plan, settle and bill."
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    files = "--loads loads.csv --weather weather.csv"
    usual = {
        "L": f"learn --config terms.toml {files} --offers trial.csv --out summer --overwrite",
        "P": f"plan summer {files} --day {DAY}",
        "S": f"settle {files} --out paid --overwrite",
        "B": f"settle summer {files} --out paid --overwrite --confirm",
    }
    return lambda line, status=0: "".join(
        command(*" ".join(usual.get(word, word) for word in line.split()).split(), status=status)
    )
