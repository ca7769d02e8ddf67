"""Gains from deviating, and the days on which a company pays more than alone."""

import subprocess
import sys

import numpy as np

import voltarena
from voltarena.baselines.shared_charging import BASELINES, best_response, game
from voltarena.baselines.shared_charging.best_response import deviation_gains
from voltarena.envs.episodes import play

SMALL = voltarena.load_scenario("shared-charging-small")


def returns(scenario, name, seeds):
    return play(scenario, BASELINES.make(name), seeds).world.returns()


def first_offer(role, observation, mask):
    return mask[:, 1].astype(int)


def test_a_company_on_its_own_gains_nearly_its_gap_to_the_optimum_and_never_more():
    scenario, seeds = voltarena.load_scenario(SMALL, {"vehicles.first_company_share": 1}), range(12)
    gap = returns(scenario, "optimum", seeds) - returns(scenario, "greedy", seeds)
    gains = deviation_gains(scenario, BASELINES.make("greedy"), seeds)
    assert (gains[:, 0] <= gap + 1e-6).all()
    assert gains[:, 0].sum() > 0.95 * gap.sum() > 0
    assert not gains[:, 1].any()
    assert not deviation_gains(scenario, BASELINES.make("optimum"), seeds[:3]).any()


class RidesFree(voltarena.Policy):
    """`pooling`, but company 1 rents nothing."""

    def reset(self, briefing):
        self.rule = BASELINES.make("pooling")
        self.rule.reset(briefing)

    def act(self, situation, command):
        self.rule.act(situation, command)
        command.rent[:, 1] = False


def test_the_search_gains_at_least_what_riding_free_does_while_the_other_rents_more():
    followed, deviated = (
        play(SMALL, policy, range(10)).world for policy in (BASELINES.make("pooling"), RidesFree())
    )
    assert (deviated.now.renter == 0).sum() > (followed.now.renter == 0).sum()
    free_ride = (deviated.earnings() - followed.earnings())[:, 1]
    gains = deviation_gains(SMALL, BASELINES.make("pooling"), range(10))[:, 1]
    assert gains.mean() >= free_ride.mean() > 0


def test_a_days_gain_does_not_depend_on_the_batches(monkeypatch):
    together = deviation_gains(SMALL, BASELINES.make("random"), range(2))
    monkeypatch.setattr(best_response, "BATCH_DAYS", 1)
    monkeypatch.setattr(best_response, "BATCH_CELLS", 2000)
    assert np.array_equal(together, deviation_gains(SMALL, BASELINES.make("random"), range(2)))


def test_evaluate_gives_the_figures_of_a_function_a_checkpoint_and_a_plan():
    policies = {"function": first_offer, "pretrained": "pretrained", "nash": "nash"}
    result = voltarena.evaluate(SMALL, policies, episodes=2, deviations=True)["policies"]
    for entry in result.values():
        found = entry["deviations"]
        assert [name for name in found if found[name]["exact"]] == ["worse_than_alone_share"]
        each = [found[f"company_{k}_gain"]["mean"] for k in (0, 1)]
        assert 0 < max(each) <= found["company_gain"]["mean"] <= sum(each)
    assert result["nash"]["deviations"]["worse_than_alone_share"]["mean"] == 0


def test_the_benchmarks_figures_are_those_of_deviations_and_of_the_savings(monkeypatch):
    monkeypatch.setattr(game, "BENCHMARK_DAYS", 3)
    seeds, make = range(8), lambda: BASELINES.make("greedy")
    figures = BASELINES.game.figures(SMALL, make, seeds, BASELINES.game.facts(SMALL, seeds))
    full = BASELINES.deviations(SMALL, make, seeds, None)
    assert figures["company_gain"][0].tolist() == full["company_gain"][0][:3].tolist()
    savings = BASELINES.metrics(play(SMALL, make(), seeds), None)
    worse = np.minimum(savings["saving_0"], savings["saving_1"]) < 0
    assert 0 < worse.mean() < 1
    for found in (figures, full):
        assert found["worse_than_alone_share"][0].tolist() == worse.tolist()


def test_the_share_is_left_out_when_a_stand_alone_cost_is_not_proved():
    found = BASELINES.deviations(SMALL, lambda: BASELINES.make("greedy"), [0], 1e-9)
    assert set(found) == {"company_0_gain", "company_1_gain", "company_gain"}


def test_the_benchmarks_figures_load_no_solver():
    code = """
import sys, voltarena
from voltarena.baselines.shared_charging import BASELINES
small = voltarena.load_scenario("shared-charging-small")
facts = {"alone_cost_0": [0], "alone_cost_1": [0]}
BASELINES.game.figures(small, lambda: BASELINES.make("greedy"), [0], facts)
assert "ortools" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
