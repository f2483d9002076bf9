"""Each story's answer, from a closed form or brute force that uses nothing of the package."""

import runpy
from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import pyomo_uncertain as pu
from tests.helpers import ROOT

T = (np.arange(20_000) + 0.5) / 20_000


def zigzag(t, a, b, c):
    return np.interp(t, [0, 0.5, 1], [a, b, c])


def corners(distribution):
    """A straight line is a zigzag with its middle half way."""
    if isinstance(distribution, pu.Zigzag):
        return distribution.a, distribution.b, distribution.c
    return distribution.a, (distribution.a + distribution.b) / 2, distribution.b


@pytest.fixture
def story(capsys):
    def story(name):
        names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        return names, names["model"], capsys.readouterr().out

    return story


def test_the_newsvendor_stocks_the_critical_quantile(story):
    _, m, printed = story("newsvendor")
    stock = zigzag(6 / 9, 60, 100, 200)
    profit = np.mean(9 * np.minimum(stock, zigzag(T, 60, 100, 200)) - 3 * stock)
    assert (m.cakes.value, m.profit()) == (approx(stock, rel=1e-3), approx(profit))
    assert f"profit = {profit:.6g}" in printed


def test_the_schedule_is_the_best_of_all(story):
    names, m, printed = story("machine_scheduling")
    hours = np.array([zigzag(T, *own) for own in names["HOURS"].values()])
    choices = np.array(list(product([0, 1], repeat=len(hours))))
    best = np.maximum((1 - choices) @ hours, 1.5 * choices @ hours).mean(axis=1).min()
    means = hours.mean(axis=1)
    assert m.makespan() == approx(best)
    assert np.maximum((1 - choices) @ means, 1.5 * choices @ means).min() < best - 0.01
    assert f"{m.makespan():.6g} hours" in printed


def test_the_project_costs_what_its_three_paths_do(story):
    names, m, printed = story("project_crashing")
    tasks = names["TASKS"]
    paths = [{"strip", middle, "plaster", "fitting"} for middle in ("wiring", "plumbing")]
    on_path = np.array(
        [[task in path for task in tasks] for path in [*paths, {"joinery", "fitting"}]]
    )
    days = [zigzag(0.9, *corners(own[0])) for own in tasks.values()]
    prices, bounds = [own[3] for own in tasks.values()], [(0, own[2]) for own in tasks.values()]
    best = linprog(prices, -1.0 * on_path, 30 - on_path @ days, bounds=bounds).fun
    assert m.cost() == approx(best)
    assert f"cost = {best:.6g}" in printed


def test_the_portfolio_is_that_of_a_linear_deviation(story):
    names, m, printed = story("portfolio")
    means, deviations = np.array([(own.e, own.sigma) for own in names["RETURNS"].values()]).T
    best = linprog(-means, [deviations], [0.1], [np.ones(4)], [1], bounds=(0, 0.5))
    assert m.mean_return() == approx(-best.fun, abs=2e-6)
    assert [share.value for share in m.share.values()] == approx(best.x, abs=1e-4)
    assert printed.startswith("optimal")


def test_the_path_is_the_most_believed_and_not_the_quickest(story):
    names, _, printed = story("shortest_path")
    middles = ["ford"], ["ridge"], ["ford", "mill"], ["ridge", "mill"]
    totals = [
        np.sum(
            [corners(names["HOURS"][road]) for road in pairwise(["depot", *way, "camp"])], axis=0
        )
        for way in middles
    ]
    beliefs = [np.interp(12, total, [0, 0.5, 1]) for total in totals]
    assert middles[np.argmax(beliefs)] == ["ridge", "mill"]
    assert "ford" in middles[np.argmin([total @ [1, 2, 1] for total in totals])]
    assert "depot to ridge, ridge to mill, mill to camp" in printed
    assert f"is {max(beliefs):.4g}." in printed


def test_the_goals_are_met_in_their_order(story):
    _, m, _ = story("goal_programming")
    # At belief 0.9 the two take 10 and 4 hours. Their mean margins are 250 and 60.
    tables, chairs = np.linalg.solve([[10, 4], [250, 60]], [400, 9000])
    assert (m.tables.value, m.chairs.value) == approx((tables, chairs))
    assert [each.value for each in m.missed.values()] == approx([0, 0, 4 * tables - chairs])


def test_the_shipments_are_those_of_the_quantiles(story):
    *_, printed = story("transportation")
    supply, demand = [310, 370], [240, 200, 220]  # At belief 0.1, and at each market's service.
    rows = np.vstack([np.kron(np.eye(2), np.ones(3)), -np.kron(np.ones(2), np.eye(3))])
    best = linprog([4, 6, 9, 7, 3, 5], rows, [*supply, *np.negative(demand)]).fun
    assert f"cost = {best:.6g}" in printed
