"""The benchmarks compare like with like. No time is ever tested."""

import pytest
from _bench import planning, reading, settling, training


def test_both_agents_make_the_same_updates():
    assert training(episodes=20)["updates"].tolist() == [(20 * 24 - 256) // 16 + 1] * 2


def test_the_made_up_files_are_read():
    "The export has a grid of 2.2 kW and solar of 0.2 on average, and the season's events cut a fifth."
    assert reading([2], days=2).loc[384, "mean_kw"] == pytest.approx(2.4, abs=0.03)
    assert settling([30], days=80).loc[30, "cut_percent"] == pytest.approx(20, abs=5)


def test_the_timed_plan_calls_an_event():
    assert planning([100]).loc[100, "invited"] > 0
