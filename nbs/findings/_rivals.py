"""Controllers that lie between ours, to show which difference buys what."""

from dataclasses import replace

import numpy as np

from ccrl_dr.control.factored import Factored
from ccrl_dr.control.learned import Learned
from ccrl_dr.control.search import Goal, Menu, penalty
from ccrl_dr.control.tuned import Cents, Share, Tuned
from ccrl_dr.core.arrays import Array
from ccrl_dr.ddqn import DDQN
from ccrl_dr.simulator import World


class ShareOfPrice(Tuned):
    "The best share of the wholesale price."

    forms = (Share,)


class InCents(Tuned):
    "The best rate in cents that reads only the excess."

    forms = (Cents,)


class OneRate(Learned):
    "`learned`, made to offer all homes the same rate."

    def choose(self, menu: Menu, goal: Goal) -> tuple[Array, float]:
        totals = zip(menu.relief.sum(axis=0), menu.variance.sum(axis=0), menu.cost.sum(axis=0), strict=True)
        costs = [cost + penalty(goal, relief, variance) for relief, variance, cost in totals]
        return np.full(len(menu.cost), np.argmin(costs)), min(costs)


class NoDiscount(Factored):
    "`factored` with a discount of 0."

    learning = replace(Factored.learning, gamma=0.0)


class OnCost(DDQN):
    "The paper's agent as `reward = cost` trains it."

    def fit(self, world: World) -> None:
        settings = replace(world.site.settings, reward="cost")
        super().fit(replace(world, site=replace(world.site, settings=settings)))


RIVALS = {"share": ShareOfPrice, "cents": InCents, "one_rate": OneRate, "ddqn_on_cost": OnCost}
