"""The benchmarks behind the page on speed. Each compares within one run. They need Linux or macOS."""

import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from stable_baselines3 import DQN

from ccrl_dr import learn
from ccrl_dr.core.networks import one_thread
from ccrl_dr.core.settings import Settings
from ccrl_dr.data import read_neighbourhood
from ccrl_dr.ddqn import DDQN, epsilon_at
from ccrl_dr.environment import DemandResponseEnv
from ccrl_dr.readers.sample import sample_meters
from ccrl_dr.simulator import World, build_worlds


def seconds(work: Callable[[], object]) -> float:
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
    DDQN(build_worlds(read_neighbourhood(forecast={"source": "yesterday"}, ddqn={"episodes": 15}))[0].site).fit(
        world
    )  # warms up
    with one_thread():
        provider = DDQN(world.site)
        rows = {
            "ours": (seconds(lambda: provider.fit(world)), provider.agent.updates),
            "Stable-Baselines3": baselines_seconds(world),
        }
    table = pd.DataFrame(rows.values(), list(rows), ["seconds", "updates"])
    return table.assign(over_ours=table["seconds"] / table["seconds"].iloc[0])


def command(*words: object) -> dict[str, float]:
    "The seconds and the peak memory of a `ccrl-dr` command, in a process of its own."
    code = """import resource, sys; from ccrl_dr.cli.commands import main
status = main()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":  # where that figure starts from the parent's
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(peak); sys.exit(status)"""
    start = perf_counter()
    done = subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, text=True, check=True)
    return {"seconds": perf_counter() - start, "peak_gb": int(done.stdout.split()[-1]) / 1e9}


def growth(rows: dict[int, dict[str, float]], name: str) -> pd.DataFrame:
    table = pd.DataFrame(rows).T.rename_axis(name)
    table.insert(1, "over_previous", table["seconds"] / table["seconds"].shift())
    return table


def scaling(sizes: Sequence[int] = (3, 100, 1000)) -> pd.DataFrame:
    "`ccrl-dr run` with all its defaults on six months of the sample, and the seconds of its stages."
    rows = {}
    for homes in sizes:
        with TemporaryDirectory() as folder:
            whole = command("run", "--set", f"sample_homes={homes}", "--out", folder)
            stages = json.loads(Path(folder, "summary.json").read_bytes())["seconds"]
        rows[homes] = whole | {name: stages[name] for name in ("forecast", "ddqn", "planner", "learned", "floor")}
    return growth(rows, "homes")


def season_of(homes: int, days: int) -> dict[str, pd.DataFrame]:
    "A season of the sample, with a four-hour event on every fifth day after the first 30, which cuts a fifth."
    meters = sample_meters(Settings(sample_homes=100))
    time = meters.time[: 24 * days]
    starts = time[(time.hour == 16) & (np.arange(len(time)) // 24 % 5 == 0)][6:]
    in_event = time.normalize().isin(starts.normalize()) & time.hour.isin(range(16, 20))
    load = meters.total[: len(time), np.arange(homes) % 100] * np.where(in_event, 0.8, 1)[:, None]
    load *= np.random.default_rng(0).uniform(0.8, 1.2, load.shape)
    loads = {"time": time.repeat(homes), "home": np.tile(np.arange(homes), len(time)), "total": load.ravel()}
    offers = {"start": starts, "end": starts + pd.Timedelta(hours=4), "rate": 50}
    return {"loads": pd.DataFrame(loads), "offers": pd.DataFrame(offers), "weather": meters.weather.reset_index()}


def settling(sizes: Sequence[int] = (1000, 10_000), days: int = 120) -> pd.DataFrame:
    "`ccrl-dr settle` on such a season."
    rows = {}
    for homes in sizes:
        with TemporaryDirectory() as folder:
            words: list[object] = []
            for name, table in season_of(homes, days).items():
                table.to_parquet(Path(folder, f"{name}.parquet"))
                words += [f"--{name}", Path(folder, f"{name}.parquet")]
            rows[homes] = command("settle", *words, "--out", folder)
    return growth(rows, "homes")


def planning(sizes: Sequence[int] = (100, 1000, 10_000)) -> pd.DataFrame:
    "A plan that calls an event, under limits on the events and the budget, after 60 days of such a season."
    rows = {}
    for homes in sizes:
        tables = season_of(homes, days=60)
        peak = tables["loads"].groupby("time")["total"].sum().iloc[-7 * 24 :].max()
        terms = {"rates": [50], "max_events": 12, "budget": 5000 * homes, "season": "2018-05-31:2018-06-15"}
        programme = learn(**tables, capacity=0.8 * peak, overload_cost=1000, terms=terms)
        update = seconds(partial(programme.update, **tables))
        start = perf_counter()
        invited = programme.plan("2018-05-31").attrs["homes_offered"]
        rows[homes] = {"seconds": perf_counter() - start, "update": update, "invited": invited}
    return growth(rows, "homes")


def write_export(path: Path, homes: int, days: int) -> None:
    "A file in the shape of Dataport's: 79 columns, of which a home fills about 20, every 15 minutes."
    circuits = [
        "grid",
        "solar",
        "air1",
        "car1",
        "clotheswasher1",
        "dishwasher1",
        "drye1",
        *(f"other{n}" for n in range(70)),
    ]
    time = pd.date_range("2018-01-01", periods=96 * days, freq="15min", tz="America/Chicago").astype(str).str[:-3]
    values = np.random.default_rng(0).uniform(0, 0.4, (len(time), 20)) + 2 * (np.arange(20) == 0)
    rows = pd.DataFrame(values.round(3), time).reindex(columns=range(77)).to_csv(header=False).splitlines(keepends=True)
    with path.open("w") as file:
        file.write(",".join(["dataid", "local_15min", *circuits]) + "\n")
        for home in range(homes):
            file.writelines(f"{home},{row}" for row in rows)


def reading(sizes: Sequence[int] = (25, 250), days: int = 365) -> pd.DataFrame:
    "`ccrl-dr prepare` on such a file, with starting up and writing the tidy file included."
    rows = {}
    for homes in sizes:
        with TemporaryDirectory() as folder:
            write_export(path := Path(folder, "export.csv"), homes, days)
            rows[homes * days * 96] = command("prepare", "--loads", path, "--out", folder) | {
                "file_gb": path.stat().st_size / 1e9
            }
    return growth(rows, "rows")


if __name__ == "__main__":
    for benchmark in (training, scaling, settling, planning, reading):
        print(f"\n{benchmark.__name__}, on synthetic data:\n{benchmark().round(3).to_string()}", flush=True)
