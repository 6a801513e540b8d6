"""Homes that answer events in a way that the planner does not know, and a rule that is picked with hindsight."""

from collections.abc import Iterator
from copy import copy, deepcopy
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ccrl_dr
from ccrl_dr.assessment.rehearsal import Season, noon_before
from ccrl_dr.core.arrays import Array
from ccrl_dr.core.days import operating_days
from ccrl_dr.core.offers import tidy_offers
from ccrl_dr.estimates.profiles import forecast_error
from ccrl_dr.hems import Today
from ccrl_dr.homes.streets import ModelStreet
from ccrl_dr.programme.intake import read_history
from ccrl_dr.programme.states import hours_of_day
from ccrl_dr.readers.joining import natural_order
from ccrl_dr.sources.inputs import gather

OVERLOAD_COST = 1000  # cents per kWh
RATES = (25, 50, 100)  # cents per kWh
MAX_EVENTS = 12
MAX_HOURS = 4
TRIAL_EVENTS = 15
TRIAL_DAYS = 45
WINDOW = pd.Timedelta(days=60)  # of readings that the provider hands over
USUAL_HOUR = 16  # on the clock, from which a rule that ignores the forecast counts its start
DAYS_IN_A_YEAR = 367  # as they are numbered
REBOUND = np.array([0, 0.25, 0.15, 0.1, 0])  # of what was given up, by the hours since the event
RECOVERY_HOURS = 9  # that are lived after an event,
REBOUND_HOURS = 3  # and in a rough look at a rule


def site_for(homes: tuple[str, ...]) -> ccrl_dr.Site:
    "A site for a home model that reads only the homes' names."
    return ccrl_dr.Site(ccrl_dr.Settings(), homes, (), np.inf, np.zeros(len(homes), int))


class Tiring(ccrl_dr.HomeModel):
    """Each home has a threshold rate, and takes part in a whole event with a chance that rises around it.

    It then gives up its own share of its load, up to a cap in kW, and less in each further hour. It takes half of that
    back in the three hours after the event. A fifth of the homes never take part, and each recent event tires a home.
    """

    def __init__(self, site: ccrl_dr.Site, seed: int) -> None:
        super().__init__(site)
        rng = np.random.default_rng(seed)
        homes = len(site.homes)
        self.threshold = rng.lognormal(np.log(30), 0.7, homes)
        self.share = rng.uniform(0.15, 0.5, homes) * (rng.random(homes) < 0.8)
        self.cap = rng.uniform(1, 2.5, homes)
        self.luck = rng.random((DAYS_IN_A_YEAR, homes))

    def reset(self) -> None:
        self.called = np.zeros(self.luck.shape, bool)  # on each day of the year

    def begin_day(self, today: Today) -> None:
        homes = len(self.site.homes)
        self.day = today.date.timetuple().tm_yday
        self.freshness = 0.93 ** self.called[max(self.day - 7, 0) : self.day].sum(axis=0)
        self.hours_offered = np.zeros(homes)
        self.hours_since = np.zeros(homes, int)  # since its event
        self.given_up = np.zeros(homes)

    def answer(self, hour: ccrl_dr.Hour, rates: Array) -> tuple[Array, Array]:
        offered = rates > 0
        takes_part = self.luck[self.day] < self.freshness * rates**2 / (rates**2 + self.threshold**2)
        shed = np.minimum(self.share * hour.demand, self.cap) * takes_part * 0.9**self.hours_offered
        self.called[self.day] |= offered
        self.hours_offered += offered
        self.hours_since += ~offered & (self.hours_offered > 0)
        self.given_up += shed
        return hour.demand - shed + REBOUND.take(self.hours_since, mode="clip") * self.given_up, 0 * rates


class Cutting(ccrl_dr.HomeModel):
    "Homes that cut a `share` of their load at any rate. They are written apart from the package's, to check those."

    def __init__(self, site: ccrl_dr.Site, share: float) -> None:
        super().__init__(site)
        self.share = share

    def answer(self, hour: ccrl_dr.Hour, rates: Array) -> tuple[Array, Array]:
        return hour.demand * (1 - self.share * (rates > 0)), 0 * rates


class EventHomes:
    "A street in a season of events: its readings, its weather forecasts, and the offers so far."

    def __init__(
        self, load: pd.DataFrame, weather: pd.Series, seed: int, model: ccrl_dr.HomeModel | None = None
    ) -> None:
        model = model or Tiring(site_for(tuple(load.columns)), seed)
        self.street = ModelStreet(load.index, load.to_numpy(), model, np.zeros((*load.shape, 0)))
        self.names = load.columns
        self.weather = weather
        self.seed = seed
        self.offers: list[pd.DataFrame] = []

    @property
    def load(self) -> pd.DataFrame:
        return pd.DataFrame(self.street.load, self.street.time, self.names, copy=False)

    @property
    def rates(self) -> pd.DataFrame:
        return pd.DataFrame(self.street.rates, self.street.time, self.names, copy=False)

    def live_event(self, first: int, rates: Array) -> None:
        "Let an event pass, and the hours in which the homes recover from it."
        self.street.live(first, np.pad(rates, ((0, RECOVERY_HOURS), (0, 0))))

    def live(self, offers: pd.DataFrame) -> None:
        "Let the day of these offers pass."
        if offers.empty:
            return
        rates = offers.pivot(index="time", columns="home", values="rate").asfreq("h")
        rates = rates.reindex(columns=self.names).fillna(0)
        self.live_event(self.street.time.get_loc(rates.index[0]), rates.to_numpy())
        self.offers.append(offers[["time", "home", "rate", "control"]])

    def tables(self, now: pd.Timestamp, window: pd.Timedelta = WINDOW) -> dict[str, Any]:
        "The readings before `now`, and the weather with a forecast for the next two days."
        readings = self.load[now - window : now - pd.Timedelta(hours=1)]
        weather = self.weather[now - window : now + pd.Timedelta(days=2)]
        error = forecast_error(weather.index, self.seed)
        return {"loads": readings.stack().rename("total"), "weather": weather + error * (weather.index >= now)}


def after_a_trial(
    load: pd.DataFrame, weather: pd.Series, first_day: pd.Timestamp, seed: int, model: ccrl_dr.HomeModel | None = None
) -> EventHomes:
    "The homes after a trial in the weeks before `first_day`."
    homes = EventHomes(load, weather, seed, model)
    start = first_day - pd.Timedelta(days=TRIAL_DAYS)
    end = first_day - pd.Timedelta(days=2)
    past = homes.tables(noon_before(start, load.index.tz))
    schedule = ccrl_dr.trial(**past, days=f"{start.date()}:{end.date()}", rates=RATES, events=TRIAL_EVENTS, seed=seed)
    for _, event in schedule.groupby(schedule["time"].dt.date):
        homes.live(event)
    return homes


def outcome(homes: EventHomes, days: pd.DatetimeIndex, capacity_kw: float) -> dict[str, float]:
    "The season's overload, and the payments that `settle` makes for it."
    settings = ccrl_dr.Settings()
    first = hours_of_day(days[0].date(), settings)[0]
    last = hours_of_day(days[-1].date(), settings)[-1]
    overload = (homes.load[first:last].sum(axis=1) - capacity_kw).clip(lower=0).sum()
    events = (homes.rates[first:last].diff() > 0).sum()
    paid = 0.0
    if events.any():
        tables = homes.tables(last + pd.Timedelta(hours=1), last - homes.load.index[0])
        period = f"{days[0].date()}:{days[-1].date()}"
        settlement = ccrl_dr.settle(**tables, offers=pd.concat(homes.offers), netting="event", period=period)
        paid = settlement.summary["payments"]
    figures = {"overload_kwh": overload, "payments": paid, "cost": OVERLOAD_COST * overload + paid}
    return figures | {"events_per_home": events.mean()}


class Rule(NamedTuple):
    "Call an event at one rate whenever the forecast peak is above a threshold, while the homes have events left."

    threshold_kw: float
    start: int  # hours after 16:00, or after the forecast's peak
    hours: int
    rate: float
    follows_peak: bool = False
    share: float = 1.0  # of the homes that is invited
    largest_first: bool = False  # or else those with the fewest events so far
    stagger: int = 0  # hours by which every second home starts later, so that the rebounds do not meet

    def events(self, homes: EventHomes, forecasts: pd.DataFrame) -> Iterator[tuple[int, Array]]:
        "Each event's first hour, and its rates (hours, homes)."
        count = homes.load.shape[1]
        called = np.zeros(count, int)
        size = homes.load.to_numpy()[: forecasts["usual_hour"].iloc[0]].sum(axis=0)
        for day in forecasts[forecasts["peak_kw"] > self.threshold_kw].itertuples():
            order = np.argsort(-size if self.largest_first else called, kind="stable")
            invited = order[called[order] < MAX_EVENTS][: round(self.share * count)]
            if not len(invited):
                return
            called[invited] += 1
            rates = np.zeros((self.hours + self.stagger, count))
            rates[: self.hours, invited[::2]] = self.rate
            rates[self.stagger :, invited[1::2]] = self.rate
            yield (day.peak_hour if self.follows_peak else day.usual_hour) + self.start, rates

    def played(self, homes: EventHomes, forecasts: pd.DataFrame) -> EventHomes:
        after = deepcopy(homes)
        for first, rates in self.events(homes, forecasts):
            table = pd.DataFrame(rates, homes.load.index[first : first + len(rates)], homes.load.columns)
            offers = table.rename_axis(index="time", columns="home").stack().rename("rate").reset_index()
            after.live(offers.query("rate > 0").assign(control=False))
        return after

    def rough_cost(self, homes: EventHomes, forecasts: pd.DataFrame, capacity_kw: float) -> float:
        "The cost if only true reductions were paid for, which is enough to draw up a short list."
        before = homes.street
        total = before.load.sum(axis=1)
        street = copy(before)
        street.model = deepcopy(before.model)
        street.load = np.empty_like(before.load)
        street.rates = np.empty_like(before.load)
        paid = 0.0
        for first, rates in self.events(homes, forecasts):
            hours = slice(first, first + len(rates) + REBOUND_HOURS)
            street.live(first, np.pad(rates, ((0, REBOUND_HOURS), (0, 0))))
            change = street.load[hours] - street.demand[hours]
            total[hours] += change.sum(axis=1)
            paid -= (rates * change[: len(rates)]).sum()
        season = total[forecasts["usual_hour"].iloc[0] - USUAL_HOUR :][: 24 * len(forecasts)]
        return float(OVERLOAD_COST * (season - capacity_kw).clip(min=0).sum() + paid)


def best_rule(homes: EventHomes, forecasts: pd.DataFrame, capacity_kw: float, short_list: int = 8) -> dict[str, float]:
    """The outcome of the best rule, which is picked afterwards on the very days that are scored.

    The plain rules are tried at every third threshold. The best few are then improved, one or two choices at a time.
    """
    choices = {
        "threshold_kw": forecasts["peak_kw"].nlargest(3 * MAX_EVENTS + 1).iloc[1:].tolist(),
        "start": range(-4, 4),
        "hours": range(2, MAX_HOURS + 1),
        "rate": RATES,
        "follows_peak": (False, True),
        "share": (1.0, 0.75, 0.5),
        "largest_first": (False, True),
        "stagger": (0, 1, 2, 3),
    }
    pairs = [("follows_peak", "start"), ("stagger", "start"), ("share", "threshold_kw"), ("share", "largest_first")]
    pairs += [("hours", "start"), ("rate", "share")]
    cost = cache(lambda rule: rule.rough_cost(homes, forecasts, capacity_kw))

    def improved(rule: Rule) -> Rule:
        changes = [{a: one, b: two} for a, b in pairs for one, two in product(choices[a], choices[b])]
        best = min((rule._replace(**change) for change in changes), key=cost)
        return improved(best) if cost(best) < cost(rule) else rule

    every_third = choices["threshold_kw"][::3]
    plain = [Rule(*rule) for rule in product(every_third, choices["start"], choices["hours"], RATES)]
    best_plain = sorted(plain, key=cost)[:short_list]
    rules = dict.fromkeys([*best_plain, *map(improved, best_plain)])
    outcomes = [outcome(rule.played(homes, forecasts), forecasts.index, capacity_kw) for rule in rules]
    return min(outcomes, key=lambda row: row["cost"])


def season(
    load: pd.DataFrame,
    weather: pd.Series,
    days: str,
    capacity_kw: float,
    seed: int = 0,
    with_rule: bool = True,
    **terms: Any,
) -> pd.DataFrame:
    "The outcomes of no events, of the best rule, and of `plan` at each noon. `load` has a column for each home."
    dates = pd.date_range(*days.split(":"))
    load = load[sorted(load, key=natural_order)]  # as the readers order the homes
    before = after_a_trial(load, weather, dates[0], seed)
    homes = deepcopy(before)
    terms = {"rates": RATES, "max_hours": MAX_HOURS, "max_events": MAX_EVENTS, "season": days} | terms
    history = homes.tables(noon_before(dates[0], load.index.tz), pd.Timedelta(days=365))
    stated = {"capacity": capacity_kw, "overload_cost": OVERLOAD_COST, "terms": terms, "seed": seed}
    programme = ccrl_dr.learn(**history, offers=pd.concat(homes.offers), **stated)
    whole = read_history(gather(None, {}, loads=load.stack().rename("total"), weather=weather))
    planned = Season(programme._store.contents, whole, homes.street)
    forecasts = []
    for day in operating_days(load.index, programme.settings.day_starts_at):
        if pd.Timestamp(day.date) in dates:
            plan = planned.play(day)
            homes.offers.append(tidy_offers(plan.offers))
            usual_hour = day.start + USUAL_HOUR - programme.settings.day_starts_at
            peak_hour = day.start + int(np.argmax(plan.prospects.hours["load_kw"]))
            forecasts.append({"peak_kw": plan.prospects.peak_kw, "usual_hour": usual_hour, "peak_hour": peak_hour})
    rows = {"no events": outcome(before, dates, capacity_kw)}
    if with_rule:
        rows["best rule"] = best_rule(before, pd.DataFrame(forecasts, dates), capacity_kw)
    rows["plan"] = outcome(homes, dates, capacity_kw)
    return pd.DataFrame(rows).T


def really_run(load: pd.DataFrame, cut: float, weather: pd.Series, seed: int = 1, **stated: Any) -> dict[str, float]:
    "The payments and the overload avoided in a season of `trial`, `learn`, `plan` and `settle`, for homes that `cut`."
    dates = pd.date_range(*stated["terms"]["season"].split(":"))
    before = after_a_trial(load, weather, dates[0], seed, Cutting(site_for(tuple(load.columns)), cut))
    homes = deepcopy(before)
    history = homes.tables(noon_before(dates[0], load.index.tz), pd.Timedelta(days=365))
    programme = ccrl_dr.learn(**history, offers=pd.concat(homes.offers), **stated)
    for day in dates:
        plan = programme.update(**homes.tables(noon_before(day, load.index.tz))).plan(day)
        programme.confirm(plan)
        homes.live(plan)
    without, with_events = (outcome(street, dates, stated["capacity"]) for street in (before, homes))
    avoided_kwh = without["overload_kwh"] - with_events["overload_kwh"]
    return {"payments": with_events["payments"], "overload_avoided_kwh": avoided_kwh}
