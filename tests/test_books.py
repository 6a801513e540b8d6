"""In any order of plan, confirm, cancel, new readings, learning again and a kill, the books stay right."""

import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import mkdtemp

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from street import TERMS, ZONE, Street, moment

import ccrl_dr

pytestmark = [pytest.mark.filterwarnings("ignore::ccrl_dr.DataWarning"), pytest.mark.usefixtures("undrawn")]
STREET = Street(homes=9)
STRICT = {"budget": 9000, "max_events": 3, "max_days_running": 2, "min_homes": 3, "one_rate": True}
SIX_HOURS = pd.Timedelta(hours=6)
SEEN = set()  # what the runs have really been through


class Killed(BaseException):
    "Stands for a kill. No handler of the package catches it."


def cells(offers):
    return {
        (pd.Timestamp(time).timestamp(), home, rate) for time, home, rate in offers[["time", "home", "rate"]].values
    }


class Season(RuleBasedStateMachine):
    "An operator, and what that operator knows the homes to have been promised."

    @initialize(netting=st.sampled_from(["event", "month", "season", "hour"]))
    def start(self, netting):
        self.folder = Path(mkdtemp())
        self.settings = STREET.settings(**STRICT, netting=netting)
        self.now = moment("07-29 12:00")
        self.promised = cells(STREET.trial)
        self.late = None  # a home whose last day of readings has not come
        self.correction = 1.0  # of home 002's readings
        self.plans = []
        self.entries = 0
        self.learn()
        self.plan_and_confirm(1)

    def teardown(self):
        shutil.rmtree(getattr(self, "folder", ""), ignore_errors=True)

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

    @rule(ahead=st.integers(0, 2))
    def plan(self, ahead):
        self.plans.append(self.opened().plan(self.day(ahead)))

    @precondition(lambda self: self.plans)
    @rule()
    def confirm(self):
        plan = self.plans.pop()
        try:
            self.opened().confirm(plan)
        except ccrl_dr.InputError:
            SEEN.add("refused")
        else:
            SEEN.add("confirmed" if len(plan) else "no event")
            self.promised |= cells(plan)

    @rule(ahead=st.integers(0, 1))
    def plan_and_confirm(self, ahead):
        self.plan(ahead)
        self.confirm()

    @rule(ahead=st.integers(0, 1))
    def cancel(self, ahead):
        with suppress(ccrl_dr.InputError):
            withdrawn = self.opened().cancel(self.day(ahead), reason="a test")
            assert (withdrawn["time"] >= self.now).all()
            SEEN.add("cancelled" if len(withdrawn) else "reopened")
            self.promised -= cells(withdrawn)

    @precondition(lambda self: self.now < moment("08-06"))
    @rule(hours=st.sampled_from([29, 24, 5]), late=st.sampled_from([None, "003"]), correction=st.sampled_from([1, 0.8]))
    def time_passes(self, hours, late, correction):
        self.late_from = self.now
        self.now += pd.Timedelta(hours=hours)
        self.late = late
        self.correction = correction
        self.plan(1)
        paid = ccrl_dr.settle(
            loads=self.loads(),
            offers=self.folder / "offers.csv",
            weather=STREET.weather,
            period="2021-06-01:2021-08-30",
        ).summary["paid_in_season"]
        assert self.plans[-1].attrs["spent"] == pytest.approx(paid, abs=0.005)
        SEEN.add("paid" if paid else "nothing paid")

    @rule()
    def learn_again(self):
        self.learn()

    @rule(step=st.integers(0, 14))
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
        SEEN.add("killed")

    @invariant()
    def no_promise_is_lost(self):
        assert cells(pd.read_csv(self.folder / "offers.csv", dtype={"home": str})) == self.promised
        entries = len(list(self.folder.glob("record/*.json")))
        assert entries >= self.entries
        self.entries = entries

    @invariant()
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


def test_the_books_hold_in_any_order():
    rules = {
        "max_examples": 5,
        "stateful_step_count": 14,
        "phases": [Phase.generate],
        "suppress_health_check": list(HealthCheck),
    }
    run_state_machine_as_test(Season, settings=settings(derandomize=True, deadline=None, database=None, **rules))
    assert {"confirmed", "cancelled", "paid", "killed"} <= SEEN
