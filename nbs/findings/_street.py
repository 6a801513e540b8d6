"""A street whose homes answer any rates by a `HomeModel`, for programmes that run outside the simulator."""

import numpy as np
import pandas as pd

import ccrl_dr
from ccrl_dr.core.arrays import Array
from ccrl_dr.hems import Today


def site_for(homes: tuple[str, ...], appliances: tuple[str, ...] = ()) -> ccrl_dr.Site:
    "A site for a home model. It has no room at all, so no chore is ever moved."
    return ccrl_dr.Site(ccrl_dr.Settings(), homes, appliances, -np.inf, np.zeros(len(homes), int))


class Street:
    "The `load` that the meters show and the `rates` that were offered, as a model's homes live through some hours."

    def __init__(self, model: ccrl_dr.HomeModel, time: pd.DatetimeIndex, demand: Array, circuits: Array) -> None:
        self.model = model
        self.time = time
        self.demand = demand
        self.circuits = circuits
        self.load = demand.copy()
        self.rates = np.zeros(demand.shape)
        model.reset()

    def live(self, first: int, rates: Array) -> None:
        "Let the hours from the row `first` pass, under `rates` (hours, homes)."
        hours = slice(first, first + len(rates))
        times = self.time[hours]
        circuits = np.ascontiguousarray(self.circuits[hours])
        self.model.begin_day(Today(times[0].date(), np.asarray(times.hour), circuits, circuits[0]))
        for number, (time, demand) in enumerate(zip(times, self.demand[hours], strict=True)):
            no_forecast = np.zeros(len(rates) - number)
            hour = ccrl_dr.Hour(time, number, np.nan, demand, circuits[number], self.model.site.appliances, no_forecast)
            self.model.request(hour)
            self.load[first + number] = self.model.answer(hour, rates[number])[0]
        self.rates[hours] = rates


HOMES_ON_A_TRANSFORMER = 5
RATING = 0.9  # of a transformer's mean daily peak, so that most hot days pass it


def made_up_transformers(loads: pd.DataFrame, month: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    "A roster and limits for the homes of some tidy `loads`, rated on their peaks in one `month`."
    homes = loads["home"].unique().astype(str)
    names = [f"T{number // HOMES_ON_A_TRANSFORMER + 1}" for number in range(len(homes))]
    roster = pd.DataFrame({"home": homes, "transformer": names})
    load = loads.astype({"home": str}).merge(roster).pivot_table("total", "time", "transformer", "sum")
    capacity_kw = RATING * load.loc[month].resample("D").max().mean()
    return roster, capacity_kw.round(1).rename("capacity_kw").reset_index()
