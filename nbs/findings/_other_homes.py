"""A model of homes that is not our HEMS, and a live programme run against it."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from time import perf_counter

import numpy as np
import pandas as pd
from _event_world import site_for

import ccrl_dr
from ccrl_dr.control.tuned import Cents, SimpleRule, Situation, best_of_form
from ccrl_dr.core.arrays import Array
from ccrl_dr.core.meters import Meters
from ccrl_dr.homes.streets import ModelStreet


class OtherHomes(ccrl_dr.HomeModel):
    """Each home has a threshold rate, and takes part in an hour with a chance that rises around it.

    It then sheds its own share of its whole load, up to a cap in kW, and takes 40% back evenly over three hours.
    A fifth of the homes never take part, and all tire: offers in the last hours make taking part less likely.
    """

    def __init__(self, site: ccrl_dr.Site, time: pd.DatetimeIndex) -> None:
        super().__init__(site)
        rng = np.random.default_rng(0)
        homes = len(site.homes)
        self.time = time
        self.threshold = rng.lognormal(0, 0.6, homes)
        self.luck = rng.random((len(time), homes))
        self.share = rng.uniform(0.3, 0.7, homes) * (rng.random(homes) < 0.8)
        self.cap = rng.uniform(1, 3, homes)

    def reset(self) -> None:
        self.coming_back = np.zeros((3, len(self.site.homes)))  # in this hour and the next two
        self.offered = np.zeros((6, len(self.site.homes)), bool)  # in the last hours

    def request(self, hour: ccrl_dr.Hour) -> Array:
        return hour.demand + self.coming_back[0]

    def answer(self, hour: ccrl_dr.Hour, rates: Array) -> tuple[Array, Array]:
        requested = self.request(hour)
        chance = (1 - 0.2 * self.offered.mean(axis=0)) * rates**3 / (rates**3 + self.threshold**3)
        takes_part = self.luck[self.time.get_loc(hour.time)] < chance
        self.shed = np.minimum(self.share * requested, self.cap) * takes_part
        self.coming_back = np.vstack([self.coming_back[1:], 0 * rates]) + 0.4 * self.shed / 3
        self.offered = np.vstack([self.offered[1:], rates > 0])
        return requested - self.shed, 0 * rates


class HourlyStreet(ModelStreet):
    "Such homes, with the loads of some meters."

    def __init__(self, meters: Meters) -> None:
        model = OtherHomes(site_for(meters.homes), meters.time)
        super().__init__(meters.time, meters.total, model, meters.circuits[:, :, :0])
        self.meters = meters

    def live_hour(self, hour: int, rates: Array) -> float:
        "Let an hour pass. Returns the cents paid for the true reductions."
        self.live(hour, rates[None])
        return float(rates @ self.model.shed)

    def tables(self, stop: int) -> dict[str, pd.DataFrame]:
        "The 60 days before the hour `stop`, as a provider would have them."
        hours = slice(max(0, stop - 1440), stop)
        meters = self.meters
        time = meters.time[hours]
        homes = meters.homes
        rows = pd.DataFrame({"time": time.repeat(len(homes)), "home": np.tile(homes, len(time))})
        return {
            "loads": rows.assign(total=self.load[hours].ravel()),
            "prices": pd.DataFrame({"time": time, "price_per_mwh": 10 * meters.price[hours]}),
            "offers": rows.assign(rate=self.rates[hours].ravel()).query("rate > 0"),
            "weather": meters.weather[hours].reset_index(),
        }


def after_a_trial(meters: Meters, start: int, together: bool) -> HourlyStreet:
    "The homes after 60 days of random offers before the hour `start`: to each alone, or to all `together`."
    homes = HourlyStreet(meters)
    rng = np.random.default_rng(1)
    for hour in range(start - 1440, start):
        size = 1 if together else len(meters.homes)
        shares = rng.random(size) * (rng.random(size) < 0.25) * np.ones(len(meters.homes))
        homes.live_hour(hour, shares * 0.95 * max(meters.price[hour], 0))
    return homes


def live_trial(meters: Meters, first_day: str, hours: int, capacity_kw: float, together: bool = False) -> pd.DataFrame:
    """The overload and payments per day of `learn`'s programme, of no offers, and of the best simple rule.

    That is `tuned`'s rule in cents, with memory and a margin. Its forecast is the last hour's load, plus the usual rise
    to this hour over none, one or seven earlier days. All is picked afterwards, on the days that are scored.
    """
    start = meters.time.get_loc(f"{first_day} 06:00")

    tried = after_a_trial(meters, start, together)

    def played(decide: Callable[[HourlyStreet, int], Array]) -> dict[str, float]:
        homes = deepcopy(tried, {id(meters): meters})
        paid = sum(homes.live_hour(hour, decide(homes, hour)) for hour in range(start, start + hours))
        over = (homes.load[start : start + hours].sum(1) - capacity_kw).clip(min=0).sum()
        return {
            "overload_kwh": over * 24 / hours,
            "payments": paid * 24 / hours,
            "cost": (100 * over + paid) * 24 / hours,
        }

    def by_rule(rule: SimpleRule, days: int, homes: HourlyStreet, hour: int) -> Array:
        earlier = hour - 24 * np.arange(1, days + 1)
        rise = (homes.load[earlier] - homes.load[earlier - 1]).sum() / max(days, 1)
        excess_kw = homes.load[hour - 1].sum() + rise - capacity_kw
        now = Situation(excess_kw, capacity_kw, 0.95 * max(meters.price[hour], 0), homes.rates[hour - 1].max())
        return np.full(len(meters.homes), rule.rate(now))

    def best_rule(days: int) -> dict[str, float]:
        _, rule = best_of_form(Cents, lambda rule: played(partial(by_rule, rule, days))["cost"], True, effort=1)
        return played(partial(by_rule, rule, days))

    def adaptive(homes: HourlyStreet, hour: int) -> Array:
        tables = homes.tables(hour)
        began = perf_counter()
        rates = programme.update(**tables).offer({"time": meters.time[hour], "price_per_mwh": 10 * meters.price[hour]})
        seconds.append(perf_counter() - began)
        return rates.to_numpy()

    history = tried.tables(start)
    seconds = []
    programme = ccrl_dr.learn(**history, capacity=capacity_kw, timezone=str(meters.time.tz))
    rows = {
        "no offers": played(lambda *_: np.zeros(len(meters.homes))),
        "best rule": min(map(best_rule, (0, 1, 7)), key=lambda row: row["cost"]),
        "adaptive": played(adaptive),
    }
    table = pd.DataFrame(rows).T
    table.attrs["seconds"] = seconds
    return table
