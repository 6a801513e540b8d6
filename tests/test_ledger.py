"""In any order of plan, confirm, cancel, bill, new readings, learning again and a kill, the ledger stays right."""

import os
from contextlib import suppress
from itertools import count
from random import Random

import pandas as pd
import pytest
from street import TERMS, ZONE, Street, moment

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
STREET = Street(homes=9)
STRICT = {"budget": 9000, "max_events": 3, "max_days_running": 2, "min_homes": 3, "one_rate": True}
SIX_HOURS = pd.Timedelta(hours=6)


class Killed(BaseException):
    "Stands for a kill. No handler of the package catches it."


def in_order(offers):
    return [
        (pd.Timestamp(time).timestamp(), home, rate) for time, home, rate in offers[["time", "home", "rate"]].values
    ]


def cells(offers):
    return set(in_order(offers))


class Season:
    "An operator, and what that operator knows the homes to have been promised."

    def __init__(self, folder, netting):
        self.folder = folder
        self.settings = STREET.settings(**STRICT, netting=netting)
        self.now = moment("07-29 12:00")
        self.promised = cells(STREET.trial)
        self.late = None  # a home whose last day of readings has not come
        self.correction = 1.0  # of home 002's readings
        self.plans = []
        self.seen = set()  # what it has really been through
        self.entries = 0
        self.credited = pd.Series(0.0, STREET.homes)  # cents
        self.learn()
        self.plan_and_confirm(1)

    def offers(self):
        time, home, rate = zip(*sorted(self.promised), strict=True)
        return pd.DataFrame(
            {"time": pd.to_datetime(time, unit="s", utc=True).tz_convert(ZONE), "home": home, "rate": rate}
        )

    def loads(self):
        loads = STREET.loads(self.now, self.offers())
        loads.loc[loads["home"] == "002", "total"] *= self.correction
        is_late = (loads["home"] == self.late) & (loads["time"] >= self.late_from) if self.late else False
        return loads[~pd.Series(is_late, loads.index)]

    def opened(self):
        return ccrl_dr.load(self.folder).update(self.loads(), weather=STREET.weather)

    def day(self, ahead):
        return ((self.now - SIX_HOURS).normalize() + pd.Timedelta(days=ahead)).date()

    def learn(self):
        ccrl_dr.learn(loads=self.loads(), offers=STREET.trial, out=self.folder, overwrite=True, **self.settings)

    def plan(self, ahead):
        self.plans.append(self.opened().plan(self.day(ahead)))

    def confirm(self):
        plan = self.plans.pop() if self.plans else self.opened().plan(self.day(1))
        try:
            self.opened().confirm(plan)
        except ccrl_dr.InputError:
            self.seen.add("refused")
        else:
            self.seen.add("confirmed" if len(plan) else "no event")
            self.promised |= cells(plan)

    def plan_and_confirm(self, ahead):
        self.plan(ahead)
        self.confirm()

    def cancel(self, ahead, homes):
        with suppress(ccrl_dr.InputError):
            withdrawn = self.opened().cancel(self.day(ahead), homes=homes, reason="a test")
            withdrawn = (
                withdrawn[[cell in self.promised for cell in in_order(withdrawn)]] if len(withdrawn) else withdrawn
            )
            assert homes is None or set(withdrawn["home"]) <= set(homes)
            assert (withdrawn["time"] >= self.now).all()
            self.seen.add("cancelled" if len(withdrawn) else "reopened")
            self.promised -= cells(withdrawn)

    def time_passes(self, hours, late, correction):
        self.late_from = self.now
        self.now += pd.Timedelta(hours=hours)
        self.late = late
        self.correction = correction
        self.plan(1)
        if self.offers().query("rate > 0 and time >= @self.now")["time"].min() < self.now + SIX_HOURS:
            return  # an event may be running, whose first hours are spent and cannot be billed yet
        paid = self.opened().settle().summary["paid_in_season"]
        assert self.plans[-1].attrs["spent"] == pytest.approx(paid, abs=0.005)
        self.seen.add("paid" if paid else "nothing paid")

    def bill(self):
        settlement = self.opened().settle(confirm=True)
        cents = (100 * settlement.billing.set_index("home")["amount"]).round()
        self.seen.add("billed again" if self.credited.any() and cents.any() else "billed")
        self.credited = self.credited.add(cents, fill_value=0)
        owed = settlement.homes.set_index("home")["payment"]
        assert ((self.credited - owed).abs() <= 0.5).all(), "An account's bills add up to what it is owed."
        assert not self.opened().settle().billing["amount"].any(), "The same call again bills nothing."

    def be_killed_while_confirming(self, step):
        programme = self.opened()
        plan = programme.plan(self.day(1))
        calls = count()
        real = os.replace

        def replace(*paths):
            if next(calls) == step:
                raise Killed
            return real(*paths)

        with pytest.MonkeyPatch.context() as patch, suppress(Killed):
            patch.setattr(os, "replace", replace)
            programme.confirm(plan)
        ccrl_dr.load(self.folder)
        on_record = cells(pd.read_csv(self.folder / "offers.csv", dtype={"home": str}))
        assert on_record in (self.promised, self.promised | cells(plan)), "A plan is confirmed whole, or not at all."
        self.promised = on_record
        self.seen.add("killed")

    def no_promise_is_lost(self):
        assert cells(pd.read_csv(self.folder / "offers.csv", dtype={"home": str})) == self.promised
        entries = len(list(self.folder.glob("record/*.json")))
        assert entries >= self.entries
        self.entries = entries

    def time_never_runs_backwards_and_no_bill_is_lost(self):
        programme = ccrl_dr.load(self.folder)
        assert programme.record["at"].is_monotonic_increasing
        assert programme.status()["billed"] == self.credited.sum()

    def no_term_is_broken(self):
        offers = self.offers().query("rate > 0")
        offers = offers.assign(day=(offers["time"] - SIX_HOURS).dt.normalize())[offers["time"] >= moment("07-28")]
        events = offers.groupby(["home", "day"])["time"].agg(["min", "max", "size"])
        assert (events["size"] <= TERMS["max_hours"]).all()
        assert (events["max"] - events["min"] == pd.to_timedelta(events["size"] - 1, "h")).all()
        assert (events.groupby("home").size() <= STRICT["max_events"]).all()
        assert (offers.groupby("day")["rate"].nunique() == 1).all()
        days = events.reset_index().groupby("home")["day"]
        assert not (days.diff(STRICT["max_days_running"]) == pd.Timedelta(days=STRICT["max_days_running"])).any()
        assert all(
            plan["home"][plan["rate"] > 0].nunique() >= STRICT["min_homes"]
            for plan in self.plans
            if len(plan) and plan["time"].min() > self.now + 2 * SIX_HOURS
        )


def steps_of(season, rng):
    "One of each step, in a random order and with random arguments."
    steps = [
        lambda: season.plan(rng.randint(0, 2)),
        season.confirm,
        lambda: season.plan_and_confirm(1),
        lambda: season.cancel(rng.randint(0, 1), rng.choice([None, ["002"]])),
        lambda: season.time_passes(rng.choice([29, 24]), rng.choice([None, "003"]), rng.choice([1, 0.8])),
        season.bill,
        season.learn,
        lambda: season.be_killed_while_confirming(rng.randint(0, 14)),
    ]
    return rng.sample(steps, len(steps))


def test_the_ledger_holds_in_any_order(tmp_path):
    seen = set()
    for netting in ("event", "month", "season", "hour"):
        season = Season(tmp_path / netting, netting)
        rng = Random(netting)
        for step in [step for _ in range(3) for step in steps_of(season, rng)]:
            step()
            season.no_promise_is_lost()
            season.no_term_is_broken()
            season.time_never_runs_backwards_and_no_bill_is_lost()
        seen |= season.seen
    assert {"confirmed", "refused", "cancelled", "paid", "billed again", "killed"} <= seen
