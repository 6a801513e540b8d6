"""What holds for any data, any rates and any settings."""

from dataclasses import replace

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from ccrl_dr import Controller, Settings
from ccrl_dr.control.catalogue import controller_classes
from ccrl_dr.core.days import hours_of
from ccrl_dr.core.meters import Meters
from ccrl_dr.core.notes import Notes
from ccrl_dr.data import site_of, split
from ccrl_dr.forecasts import fit_forecaster
from ccrl_dr.hems import draw_households
from ccrl_dr.metrics import keep_ledger
from ccrl_dr.readers.roster import read_roster
from ccrl_dr.simulator import Episode, scoring_world, training_world

AC = 0
EV = 1
BLOCKS = (2, 3)
seeded = examples(derandomize=True, deadline=None, max_examples=60, database=None)


@st.composite
def cases(draw, forecasts=("persistence", "yesterday", "perfect")):
    "Random homes and settings, with two test days of which one may have 23 or 25 hours."
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    homes = draw(st.integers(1, 4))
    time = pd.date_range(
        draw(st.sampled_from(["2018-03-01", "2018-06-01", "2018-10-25"])),
        periods=13 * 24,
        freq="h",
        tz="America/Chicago",
    )
    running = rng.random((len(time), homes, 4)) < draw(st.sampled_from([0.1, 0.4, 0.8]))
    circuits = np.where(running, rng.uniform(0.05, 4, running.shape), rng.choice([0, 0.02], running.shape))
    circuits *= rng.random((homes, 4)) < 0.85
    total = circuits.sum(2) + rng.uniform(0, 2, (len(time), homes))
    price = rng.choice([-2, 0, 0.01, 2, 5, 200], len(time), p=[0.05, 0.05, 0.05, 0.4, 0.4, 0.05])
    meters = Meters(
        time,
        tuple("abcd"[:homes]),
        ("ac", "ev", "washer", "dryer"),
        total,
        circuits,
        price,
        np.zeros(len(time), bool),
        "random",
        Notes(),
    )
    settings = Settings(
        test=f"{time[9 * 24 + 12].date()}:{time[10 * 24 + 12].date()}",
        capacity=float(np.quantile(total.sum(1), draw(st.sampled_from([0.3, 0.7, 0.95])))),
        rho=draw(st.sampled_from([0, 0.1, 0.9, 1])),
        day_starts_at=draw(st.sampled_from([0, 2, 6, 18])),
        max_curtailment=draw(st.sampled_from([0, 0.35, 0.6, 1])),
        curtailment_cost=draw(st.sampled_from(["fraction", "energy"])),
        accept_any_offer=draw(st.booleans()),
        snap_back=draw(st.sampled_from([0, 0, 0.5, 1])),
        opt_out=draw(st.sampled_from([0, 0, 0.4])),
        observe=draw(st.sampled_from(["requests", "forecast"])),
        appliances={"dryer": {"deadline": draw(st.sampled_from([None, 22]))}},
        forecast={"source": draw(st.sampled_from(forecasts)), "units": 4, "epochs": 1},
        search={"episodes": 8, "objective": draw(st.sampled_from(["cost", "paper"]))},
        ddqn={"hidden": [8], "episodes": 2},
    )
    return meters, settings


def parts_of(meters, settings):
    neighbourhood = split(meters, settings)
    return neighbourhood, (site_of(neighbourhood), draw_households(neighbourhood), fit_forecaster(neighbourhood))


class Random(Controller):
    def __init__(self, site, highest=1.0):
        super().__init__(site)
        self.rng = np.random.default_rng(0)
        self.highest = highest

    def act(self, seen):
        return self.highest * self.rng.uniform(-0.3, 1.3, len(self.site.homes)).clip(0, 1)


def played(case, highest=1.0):
    "The world, the ledger of random offers, and the circuits as they were asked for."
    neighbourhood, parts = parts_of(*case)
    world = scoring_world(neighbourhood.meters, neighbourhood.test, *parts)
    return (
        world,
        keep_ledger(Random(world.site, highest), world),
        neighbourhood.meters.circuits[hours_of(neighbourhood.test)],
    )


def each_day(world, values):
    return np.split(values, np.cumsum([day.stop - day.start for day in world.days])[:-1])


def runs_in(load):
    edges = np.flatnonzero(np.diff(np.r_[0, load >= 0.05, 0]))
    return [(start, load[start:stop]) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


@seeded
@given(cases())
def test_with_no_offers_nothing_changes(case):
    world, ledger, asked = played(case, highest=0)
    assert np.array_equal(ledger.circuits, asked)
    assert np.allclose(ledger.books["consumption"], world.meters.total[hours_of(world.days)])
    assert not any(ledger.books[name].any() for name in ("reduction", "payment", "discomfort"))


@seeded
@given(cases())
def test_non_shiftable_load_never_changes(case):
    world, ledger, asked = played(case)
    assert np.allclose(
        ledger.books["consumption"] - ledger.circuits.sum(2), world.meters.total[hours_of(world.days)] - asked.sum(2)
    )


@seeded
@given(cases())
def test_shiftable_energy_arrives_within_its_day_and_never_early(case):
    world, ledger, asked = played(case)
    for change in each_day(world, (ledger.circuits - asked)[:, :, EV:]):
        assert np.allclose(change.sum(0), 0)
        assert (change.cumsum(0) < 1e-9).all()


@seeded
@given(cases())
def test_appliances_keep_their_limits(case):
    world, ledger, asked = played(case)
    drawn = ledger.circuits
    assert case[1].snap_back or (drawn[..., AC] <= asked[..., AC]).all()
    assert (drawn[..., AC] >= (1 - case[1].max_curtailment) * asked[..., AC] - 1e-9).all()
    assert (drawn[..., EV] <= np.maximum(world.households.power_kw[:, EV], asked[..., EV]) + 1e-9).all()
    for wanted, got in zip(each_day(world, asked), each_day(world, drawn), strict=True):
        for home in range(wanted.shape[1]):
            for block in BLOCKS:
                above_standby = got[:, home, block] - np.where(wanted[:, home, block] < 0.05, wanted[:, home, block], 0)
                for start, shape in runs_in(wanted[:, home, block]):
                    places = range(start, len(got) - len(shape) + 1)
                    assert any(np.allclose(above_standby[at : at + len(shape)], shape) for at in places)


@seeded
@given(cases())
def test_no_more_comes_back_than_is_owed_and_never_early(case):
    world, _, _ = played(case)
    for day in world.days:
        episode = Episode(world, day)
        controller = Random(world.site)
        owed = 0
        while not episode.done:
            owed = owed - (episode.requests[:, AC] - world.meters.circuits[episode.now, :, AC])
            assert (owed > -1e-9).all() and (episode.hour < episode.hours - 1 or np.allclose(owed, 0))
            owed = owed + case[1].snap_back * episode.step(controller.act(None)).shed[:, AC]


@seeded
@given(cases())
def test_rates_are_bounded_and_payments_balance(case):
    world, ledger, _ = played(case)
    books = ledger.books
    hours = hours_of(world.days)
    assert ((books["rate"] >= 0) & (books["rate"] <= 0.95 * world.meters.price[hours, None].clip(min=0))).all()
    assert np.allclose(
        books["payment"], books["rate"] * np.maximum(world.meters.total[hours] - books["consumption"], 0)
    )
    assert np.allclose(books["payment"].sum(1), ledger.totals["payment"])


def with_physics(case, home_model, seed):
    "The ledger of random offers, where some homes have a battery, and every `ac` follows the weather."
    meters, settings = case
    rng = np.random.default_rng(seed)
    sizes = pd.DataFrame({"home": meters.homes, "battery_kwh": rng.uniform(0.5, 9, len(meters.homes)), "battery_kw": 3})
    sizes.loc[2:, ["battery_kwh", "battery_kw"]] = np.nan
    meters = replace(meters, roster=read_roster([sizes], meters.homes, settings, Notes()))
    snap_back = settings.snap_back if home_model == "paper" else 0
    neighbourhood, (site, households, forecaster) = parts_of(
        meters, replace(settings, home_model=home_model, snap_back=snap_back)
    )
    slopes = np.outer(rng.uniform(0.01, 0.3, len(meters.homes)), [1, 0, 0, 0])
    world = scoring_world(meters, neighbourhood.test, replace(site, weather_slope=slopes), households, forecaster)
    return world, keep_ledger(Random(site), world), sizes["battery_kwh"].fillna(0).to_numpy()


@examples(seeded, max_examples=40)
@given(cases(), st.sampled_from(["paper", "thermostat"]), st.integers(0, 99))
def test_a_battery_conserves_energy(case, home_model, seed):
    world, ledger, capacity_kwh = with_physics(case, home_model, seed)
    hours = hours_of(world.days)
    drawn = ledger.books["battery"]
    assert (np.abs(drawn) <= 3 + 1e-9).all() and (ledger.books["rate"][drawn < -1e-9] > 2).all()
    below_full = -np.where(drawn > 0, 0.9 * drawn, drawn).cumsum(axis=0)
    assert (below_full > -1e-6).all() and (below_full < capacity_kwh + 1e-6).all()
    room = world.site.capacity_kw - ledger.books["requested"].sum(axis=1, keepdims=True)
    assert not ((drawn > 1e-6) & (room < -1e-6)).any()
    is_waiting_for_nothing = (below_full > 1e-6) & (room > 1e-6) & (drawn < 3 - 1e-6)
    assert not any(day[-1].any() for day in each_day(world, is_waiting_for_nothing))
    change = (ledger.circuits - world.meters.circuits[hours]).sum(axis=2) + drawn
    assert np.allclose(ledger.books["consumption"], world.meters.total[hours] + change)


@examples(seeded, max_examples=40)
@given(cases(), st.integers(0, 99))
def test_a_thermostat_keeps_its_bounds_and_takes_back_no_more_than_it_gave(case, seed):
    world, ledger, _ = with_physics(case, "thermostat", seed)
    asked = world.meters.circuits[hours_of(world.days), :, AC]
    drawn = ledger.circuits[:, :, AC]
    assert (drawn > -1e-9).all() and (drawn < np.maximum(asked, world.households.power_kw[:, AC]) + 1e-9).all()
    assert ((drawn - asked).cumsum(axis=0) < 1e-9).all() and (ledger.books["indoor_rise_c"] > -1e-9).all()


@examples(seeded, max_examples=10)
@given(cases(forecasts=("persistence", "yesterday", "lstm")), st.integers(0, 40))
def test_the_future_changes_no_decision(case, hour):
    meters, settings = case
    neighbourhood, parts = parts_of(meters, settings)
    later = np.arange(len(meters.time)) > neighbourhood.test[0].start + hour
    circuits = meters.circuits.copy()
    circuits[later, :, AC] += 2
    other = replace(
        meters, total=meters.total + 3 * later[:, None], circuits=circuits, price=np.where(later, 7.0, meters.price)
    )
    training = training_world(neighbourhood, *parts)
    worlds = [scoring_world(one, neighbourhood.test, *parts) for one in (meters, other)]
    for kind in controller_classes(
        ["rule", "tuned", "rotation", "ddqn", "planner", "learned", "factored"] + ["eblr"] * (not settings.snap_back),
        {},
    ).values():
        controller = kind(replace(parts[0], settings=replace(parts[0].settings, quick=True)))
        controller.fit(training)
        one, two = (keep_ledger(controller, world) for world in worlds)
        for name in ("rate", "consumption", "discomfort"):
            assert np.array_equal(one.books[name][: hour + 1], two.books[name][: hour + 1]), kind
