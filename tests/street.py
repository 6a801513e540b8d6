"""An invented street whose answer to any offers is known, for the tests of a season."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import ccrl_dr

ZONE = "America/Chicago"
TERMS = {"rates": [30, 60], "max_hours": 3, "max_events": 4, "season": "2021-07-28:2021-08-08", "budget": 30_000}


def moment(text):
    return pd.Timestamp(f"2021-{text}", tz=ZONE)


class Street:
    "Homes named 001, 002 and so on, whose load follows the heat. Two in three give up a third of it for any offer."

    def __init__(self, homes=18):
        rng = np.random.default_rng(5)
        self.time = pd.date_range(moment("06-10"), moment("08-12"), freq="h", name="time")
        self.homes = pd.Index([f"{number:03d}" for number in range(1, homes + 1)], name="home")
        afternoon = np.cos((self.time.hour.to_numpy() - 17) * np.pi / 12)
        celsius = 27 + 7 * afternoon + rng.normal(0, 1, len(self.time)).cumsum() / 40
        self.weather = pd.DataFrame({"time": self.time, "temperature_c": celsius.round(1)})
        noise = rng.gamma(25, 1 / 25, (len(self.time), homes))
        self.usual = pd.DataFrame((celsius[:, None] - 16) / 5 * noise, self.time, self.homes).round(3)
        self.depth = np.where(np.arange(homes) % 3, 1 / 3, 0)
        self.capacity = 3.2 * homes
        events = []
        for start in pd.date_range(moment("07-01 16:00"), periods=8, freq="3D"):
            rates = rng.permutation(np.resize([0, 30, 60], homes))
            for hour in pd.date_range(start, periods=3, freq="h"):
                events.append(pd.DataFrame({"time": hour, "home": self.homes, "rate": rates, "control": rates == 0}))
        self.trial = pd.concat(events, ignore_index=True)

    def cut(self, offers):
        "The kWh that some offers really save."
        rows = offers.assign(time=pd.to_datetime(offers["time"], utc=True).dt.tz_convert(ZONE))
        rates = rows.pivot_table("rate", "time", "home", "max").reindex(index=self.time, columns=self.homes)
        return self.usual * self.depth * (rates > 0)

    def loads(self, until, *offers):
        "The readings before `until`, with the trial and any other offers in them."
        load = (self.usual - self.cut(pd.concat([self.trial, *offers]))).round(3)
        until = moment(until) if isinstance(until, str) else until
        return load[load.index < until].stack().rename("total").reset_index()

    def settings(self, **terms):
        return {"capacity": self.capacity, "overload_cost": 1000, "terms": TERMS | terms, "weather": self.weather}


STREET = Street()
DAY = "2021-07-28"  # the first of its season
NOON = "07-27 12:00"  # when that day is planned


def read(name):
    return pd.read_csv(name, dtype={"home": str})


def summary(folder="paid"):
    return json.loads(Path(folder, "summary.json").read_text())


def opened(until=NOON, *offers):
    return ccrl_dr.load("summer").update(STREET.loads(until, *offers), weather=STREET.weather)
