"""The benchmarks behind the page on speed. Each compares within one run. They need Linux or macOS."""

import inspect
import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import loky
import numpy as np
import pandas as pd
from stable_baselines3 import DQN

from ccrl_dr import HomeModel, Hour, learn
from ccrl_dr.control.factored import Factored
from ccrl_dr.core.arrays import Array
from ccrl_dr.core.networks import one_thread
from ccrl_dr.core.settings import Settings
from ccrl_dr.data import read_neighbourhood
from ccrl_dr.ddqn import DDQN, epsilon_at
from ccrl_dr.environment import DemandResponseEnv
from ccrl_dr.forecasts import fit_forecaster
from ccrl_dr.simulator import Episode, World, build_worlds
from ccrl_dr.sources.datasets import sample_meters
from ccrl_dr.sources.made_up_transformers import made_up_transformers

WARM_UP_EPISODES = 15  # enough to compile everything, and to make the first update
SAMPLE_HOMES = 100  # which larger neighbourhoods repeat, with noise
DATAPORT_CIRCUITS = 77
FILLED_CIRCUITS = 20
# Runs a command, and prints its peak memory in bytes.
MEASURED_COMMAND = """
import resource, sys
from ccrl_dr.cli.commands import main

status = main()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":  # where that figure starts from the parent's
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(peak)
sys.exit(status)
"""


def seconds(work: Callable[[], object]) -> float:
    "How long `work` takes."
    start = perf_counter()
    work()
    return perf_counter() - start


def baselines_seconds(world: World) -> tuple[float, int]:
    "Stable-Baselines3's time for the same training, and its number of updates."
    wanted = world.site.settings.ddqn
    agent: Any = DQN(
        "MlpPolicy",
        DemandResponseEnv(world=world, actions="joint"),
        learning_rate=wanted.learning_rate,
        buffer_size=wanted.buffer,
        learning_starts=wanted.batch - 1,
        batch_size=wanted.batch,
        tau=wanted.tau,
        train_freq=wanted.update_every,
        target_update_interval=wanted.update_every,
        policy_kwargs={"net_arch": list(wanted.hidden)},
        seed=0,
        device="cpu",
    )
    agent.exploration_schedule = lambda left: epsilon_at(int((1 - left) * wanted.episodes), wanted)
    return seconds(lambda: agent.learn(24 * wanted.episodes)), agent._n_updates


def training(episodes: int = 2500) -> pd.DataFrame:
    "Seconds and updates of our DDQN and of Stable-Baselines3's DQN."
    ddqn = {"episodes": episodes, "validate_every": episodes}
    world, _ = build_worlds(read_neighbourhood(forecast={"source": "yesterday"}, ddqn=ddqn, device="cpu"))
    brief, _ = build_worlds(read_neighbourhood(forecast={"source": "yesterday"}, ddqn={"episodes": WARM_UP_EPISODES}))
    DDQN(brief.site).fit(brief)
    with one_thread():
        provider = DDQN(world.site)
        rows = {
            "ours": (seconds(lambda: provider.fit(world)), provider.agent.updates),
            "Stable-Baselines3": baselines_seconds(world),
        }
    table = pd.DataFrame(rows.values(), list(rows), ["seconds", "updates"])
    return table.assign(over_ours=table["seconds"] / table["seconds"].iloc[0])


def factored_growth(sizes: Sequence[int] = (3, 100, 1000)) -> pd.DataFrame:
    "Seconds to train `factored`."
    rows = {}
    for homes in sizes:
        world, _ = build_worlds(read_neighbourhood(forecast={"source": "yesterday"}, sample_homes=homes))
        rows[homes] = {"seconds": seconds(partial(Factored(world.site).fit, world))}
    return growth(rows, "homes")


class Owing(HomeModel):
    "Half of the cooling that a home gives up comes back in the next hour."

    def reset(self) -> None:
        self.owed = np.zeros(len(self.site.homes))

    def request(self, hour: Hour) -> Array:
        return hour.demand + self.owed

    def answer(self, hour: Hour, rates: Array) -> tuple[Array, Array]:
        share = 0.7 * rates / (0.5 + rates)
        given_up = share * (hour.circuits["ac"] + self.owed)
        consumption = self.request(hour) - given_up
        self.owed = 0.5 * given_up
        return consumption, share**2


def play_day(world: World) -> None:
    "Live a hot day, with offers through its afternoon."
    episode = Episode(world, world.days[26])
    while not episode.done:
        episode.step(np.full(len(world.site.homes), 0.5 * (8 <= episode.hour < 14)))


def home_models(sizes: Sequence[int] = (3, 100, 1000, 10_000)) -> pd.DataFrame:
    "Microseconds for an hour under each model of the homes, as the best of some days."
    models = {"paper": "paper", "thermostat": "thermostat", "plain numpy": Owing}
    rows = {}
    for homes in sizes:
        _, world = build_worlds(read_neighbourhood(forecaster="yesterday", sample_homes=homes))
        sites = {
            name: replace(world.site, settings=replace(world.site.settings, home_model=one))
            for name, one in models.items()
        }
        worlds = {name: replace(world, site=site) for name, site in sites.items()}
        rows[homes] = {
            name: 1e6 / 24 * min(seconds(partial(play_day, one)) for _ in range(9)) for name, one in worlds.items()
        }
    table = pd.DataFrame(rows).T.rename_axis("homes")
    return table.assign(thermostat_over_paper=table["thermostat"] / table["paper"])


@contextmanager
def busy_machine() -> Iterator[None]:
    "Keeps every core busy with another process."
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(loky.cpu_count())]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def forecasting() -> pd.DataFrame:
    "Seconds to fit the forecasters of three homes, on an idle machine and on a busy one."
    with_weather = read_neighbourhood(forecast={"source": "linear"})
    without = read_neighbourhood(forecast={"source": "linear", "temperature": False})
    on_all_threads = inspect.unwrap(fit_forecaster)
    fits = {
        "linear with weather": partial(fit_forecaster, with_weather),
        "the same on all threads": partial(on_all_threads, with_weather),
        "linear without weather": partial(fit_forecaster, without),
        "that on all threads": partial(on_all_threads, without),
        "LSTM": partial(fit_forecaster, read_neighbourhood()),
    }
    fit_forecaster(with_weather)  # so that no row pays for an import
    table = pd.DataFrame({"idle": {name: seconds(fit) for name, fit in fits.items()}})
    with busy_machine():
        table["busy"] = [seconds(fit) for fit in fits.values()]
    return table.assign(busy_over_idle=table["busy"] / table["idle"])


def command(*words: object) -> dict[str, float]:
    "The seconds and the peak memory of a `ccrl-dr` command, in a process of its own."
    start = perf_counter()
    arguments = [sys.executable, "-c", MEASURED_COMMAND, *map(str, words)]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    return {"seconds": perf_counter() - start, "peak_gb": int(done.stdout.split()[-1]) / 1e9}


def growth(rows: dict[int, dict[str, float]], name: str) -> pd.DataFrame:
    "A table of `rows` by their size, with each one's time over that of the row before."
    table = pd.DataFrame(rows).T.rename_axis(name)
    table.insert(1, "over_previous", table["seconds"] / table["seconds"].shift())
    return table


def scaling(sizes: Sequence[int] = (3, 100, 1000, 10_000)) -> pd.DataFrame:
    "`ccrl-dr run` with all its defaults on six months of the sample, and the seconds of its stages."
    with TemporaryDirectory() as folder:
        command("run", "--quick", "--out", folder)  # so that no row pays for compiling
    rows = {}
    for homes in sizes:
        with TemporaryDirectory() as folder:
            whole = command("run", "--set", f"sample_homes={homes}", "--out", folder)
            stages = json.loads(Path(folder, "summary.json").read_bytes())["seconds"]
        rows[homes] = whole | {name: stages[name] for name in ("forecast", "tuned", "ddqn", "planner", "learned")}
    return growth(rows, "homes")


def street_of(homes: int) -> dict[str, pd.DataFrame]:
    "The roster and the limits of so many of the sample's homes."
    return made_up_transformers([f"synthetic-{number + 1}" for number in range(homes)])


def assessing(sizes: Sequence[int] = (1000, 10_000)) -> pd.DataFrame:
    "`ccrl-dr assess` of one option on two July days of the sample, on made-up transformers."
    rows = {}
    for homes in sizes:
        options = ["--set", f"sample_homes={homes}", "--set", "terms.season=2018-07-26:2018-07-27"]
        options += ["--set", "overload_cost=1000", "--response", "automatic", "--enrolled", 0.5]
        with TemporaryDirectory() as folder:
            options += file_options(street_of(homes), folder)
            rows[homes] = command("assess", *options, "--out", Path(folder, "found"))
    return growth(rows, "homes")


def assessment_beside_study(homes: int = 100) -> pd.DataFrame:
    "`ccrl-dr run` and `ccrl-dr assess` on the sample, each with its defaults."
    with TemporaryDirectory() as folder:
        options = ["--set", f"sample_homes={homes}"]
        rows = {name: command(name, *options, "--out", Path(folder, name)) for name in ("run", "assess")}
    table = pd.DataFrame(rows).T
    return table.assign(over_run=table["seconds"] / table.loc["run", "seconds"])


def transformers(sizes: Sequence[int] = (1000, 10_000)) -> pd.DataFrame:
    "A study of the sample's June and July on made-up transformers, for the controllers that aim at them."
    rows = {}
    for homes in sizes:
        options = ["--set", f"sample_homes={homes}", "--set", "period=2018-06-01:2018-07-07", "--forecaster", "linear"]
        options += ["--test", "2018-07-01:2018-07-07", "--controllers", "none,rule,tuned,planner,learned", "--quick"]
        with TemporaryDirectory() as folder:
            options += file_options(street_of(homes), folder)
            whole = command("run", *options, "--out", Path(folder, "study"))
            stages = json.loads(Path(folder, "study/summary.json").read_bytes())["seconds"]
        rows[homes] = whole | {name: stages[name] for name in ("tuned", "planner", "learned")}
    return growth(rows, "homes")


def season_of(homes: int, days: int) -> dict[str, pd.DataFrame]:
    "A season of the sample, with a four-hour event on every fifth day after the first 30, which cuts a fifth."
    meters = sample_meters(Settings(sample_homes=SAMPLE_HOMES))
    time = meters.time[: 24 * days]
    starts = time[(time.hour == 16) & (np.arange(len(time)) // 24 % 5 == 0)][6:]
    in_event = time.normalize().isin(starts.normalize()) & time.hour.isin(range(16, 20))
    load = meters.total[: len(time), np.arange(homes) % SAMPLE_HOMES] * np.where(in_event, 0.8, 1)[:, None]
    load *= np.random.default_rng(0).uniform(0.8, 1.2, load.shape)
    loads = {"time": time.repeat(homes), "home": np.tile(np.arange(homes), len(time)), "total": load.ravel()}
    offers = {"start": starts, "end": starts + pd.Timedelta(hours=4), "rate": 50}
    return {"loads": pd.DataFrame(loads), "offers": pd.DataFrame(offers), "weather": meters.weather.reset_index()}


def file_options(tables: dict[str, pd.DataFrame], folder: str) -> list[object]:
    "Writes the tables into `folder`, and returns the options that hand them to a command."
    words: list[object] = []
    for name, table in tables.items():
        path = Path(folder, f"{name}.parquet")
        table.to_parquet(path)
        words += [f"--{name}", path]
    return words


def settling(sizes: Sequence[int] = (1000, 10_000), days: int = 120) -> pd.DataFrame:
    "`ccrl-dr settle` on such a season."
    rows = {}
    for homes in sizes:
        with TemporaryDirectory() as folder:
            options = file_options(season_of(homes, days), folder)
            rows[homes] = command("settle", *options, "--out", folder)
            summary = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))
            rows[homes]["cut_percent"] = 100 * summary["cut"]
    return growth(rows, "homes")


def planning(sizes: Sequence[int] = (100, 1000, 10_000)) -> pd.DataFrame:
    "`ccrl-dr plan` after 60 days of such a season, under terms that let it call an event, and the choice by itself."
    day = "2018-05-31"
    rows = {}
    for homes in sizes:
        tables = season_of(homes, days=60)
        peak = tables["loads"].groupby("time")["total"].sum().iloc[-7 * 24 :].max()
        terms = {"rates": [50], "max_events": 12, "budget": 5000 * homes, "season": f"{day}:2018-06-15"}
        with TemporaryDirectory() as folder:
            saved = Path(folder, "programme")
            programme = learn(**tables, capacity=0.8 * peak, overload_cost=1000, terms=terms, out=saved)
            whole = command("plan", saved, *file_options(tables, folder), "--day", day)
            programme.update(**tables)
            start = perf_counter()
            invited = programme.plan(day).attrs["homes_offered"]
            rows[homes] = whole | {"choosing": perf_counter() - start, "invited": invited}
    return growth(rows, "homes").astype({"invited": int})


def write_export(path: Path, homes: int, days: int) -> None:
    "A file in the shape of Dataport's: 79 columns, of which a home fills about 20, every 15 minutes."
    circuits = ["grid", "solar", "air1", "car1", "clotheswasher1", "dishwasher1", "drye1"]
    circuits += [f"other{number}" for number in range(DATAPORT_CIRCUITS - len(circuits))]
    time = pd.date_range("2018-01-01", periods=96 * days, freq="15min", tz="America/Chicago")
    stamps = time.astype(str).str.removesuffix(":00")  # Dataport's offsets have no minutes
    values = np.random.default_rng(0).uniform(0, 0.4, (len(time), FILLED_CIRCUITS))
    values[:, 0] += 2  # the grid gives more than its circuits take
    table = pd.DataFrame(values.round(3), stamps).reindex(columns=range(DATAPORT_CIRCUITS))
    rows = table.to_csv(header=False).splitlines(keepends=True)
    with path.open("w") as file:
        file.write(",".join(["dataid", "local_15min", *circuits]) + "\n")
        for home in range(homes):
            file.writelines(f"{home},{row}" for row in rows)


def reading(sizes: Sequence[int] = (25, 250), days: int = 365) -> pd.DataFrame:
    "`ccrl-dr prepare` on such a file, with starting up and writing the tidy file included."
    rows = {}
    for homes in sizes:
        with TemporaryDirectory() as folder:
            path = Path(folder, "export.csv")
            write_export(path, homes, days)
            measured = command("prepare", "--loads", path, "--out", folder)
            mean_kw = pd.read_csv(Path(folder, "loads.csv"), usecols=["total"])["total"].mean()
            rows[homes * days * 96] = measured | {"file_gb": path.stat().st_size / 1e9, "mean_kw": mean_kw}
    return growth(rows, "rows")


if __name__ == "__main__":
    studies = (training, factored_growth, home_models, forecasting, scaling, transformers)
    for benchmark in (*studies, assessment_beside_study, assessing, settling, planning, reading):
        print(f"\n{benchmark.__name__}, on synthetic data:\n{benchmark().round(3).to_string()}", flush=True)
