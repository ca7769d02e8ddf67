"""Marks follow from what a policy reads, whatever it says of itself."""

from dataclasses import replace

import numpy as np
import pytest

import voltarena
from examples.new_world import ChargeAtOnce
from voltarena.agents.checkpoint import pretrained_checkpoints, read_checkpoint
from voltarena.baselines.shared_charging.greedy import Greedy
from voltarena.evaluation.policies import make_policy
from voltarena.evaluation.scoring import score_policy


def played(scenario, policy):
    scenario = voltarena.load_scenario(scenario)
    return score_policy(scenario, make_policy(policy, scenario), [0, 1], solver_metrics=False)


def marks(scenario, policy):
    outcome = played(scenario, policy)
    return outcome.information, outcome.hinted


def when_cheap(role, observation, mask):
    return 1 * (mask[:, 1] & (observation[:, 0] < 0.5))


def neediest_first(role, observation, mask):
    return 1 * (mask[:, 1] & (observation[:, 1] == observation[:, 1].max()))


def idle(role, observation, mask):
    return np.zeros(len(mask), int)


class ReadsObservations(voltarena.Policy):
    information = "local"

    def act(self, situation, command):
        for role in situation.roles:
            situation.decode(role, situation.observe(role).action_mask.argmax(axis=2), command)


class Peeks(voltarena.Policy):
    information = "local"

    def act(self, situation, command):
        if situation.step == 1:
            self.seen = replace(situation, step=0).now


def test_a_function_is_local_unless_one_agents_action_depends_on_the_others_rows(depot):
    assert marks(depot, when_cheap) == ("local", False)
    coordinated = played(depot, neediest_first)
    assert coordinated.information == "central"
    assert "changes with the others' rows" in coordinated.notes[0]


def test_a_function_that_draws_is_local_only_if_it_is_given_one_agent_at_a_time(depot):
    rng, rows = np.random.default_rng(0), set()

    def draws(role, observation, mask):
        rows.add(len(mask))
        return rng.integers(2, size=len(mask)) * mask[:, 1]

    assert (marks(depot, draws), rows) == (("central", False), {12})
    draws.information = "local"
    rows.clear()
    assert (marks(depot, draws), rows) == (("local", False), {2})


def test_one_agent_at_a_time_plays_as_all_at_once():
    def last_allowed(role, observation, mask):
        return (mask * np.arange(mask.shape[1])).argmax(axis=1)

    together = played("shared-charging-small", last_allowed).returns
    last_allowed.information = "local"
    assert played("shared-charging-small", last_allowed).returns == together


def test_a_policy_object_is_central_whatever_it_declares(depot):
    for policy in (ReadsObservations(), Peeks(), ChargeAtOnce()):
        assert marks(depot, policy) == ("central", False)
    assert marks(depot, "optimum") == ("hindsight", False)
    assert marks(depot, "random") == ("local", False)


def test_to_read_both_companies_bookings_is_hindsight():
    class Derived(Greedy):
        pass

    name = "shared-charging-small"
    assert marks(name, Peeks()) == marks(name, Derived()) == ("hindsight", False)
    assert marks(name, "greedy") == marks(name, "tuned") == ("central", False)
    assert marks(name, ReadsObservations()) == ("central", True)
    result = voltarena.evaluate(name, {"peeks": Peeks()}, episodes=1)
    assert result["policies"]["peeks"]["sees"] == "online"
    assert "peeks *" in str(result)


@pytest.mark.parametrize(
    ("world", "hinted"),
    [("dial-a-ride", False), ("carsharing", True), ("shared-charging", True), ("commuter", False)],
)
def test_the_observations_of_two_worlds_are_hinted_and_no_tuned_rule_or_plain_agent_is(
    world, hinted
):
    name = f"{world}-small"
    assert marks(name, "pretrained-v0") == marks(name, idle) == ("local", hinted)
    assert marks(name, "pretrained-local") == ("local", False)
    assert marks(name, "tuned") == marks(name, "pretrained") == ("central", False)


def test_a_partner_that_the_user_names_counts_and_a_stand_in_does_not():
    assert marks("commuter-small", "pretrained-prices") == ("local", False)
    assert marks("commuter-small", "utility+pretrained-prices") == ("central", False)


def test_an_agent_that_plays_beside_an_optimizer_has_its_hindsight(tmp_path):
    agent = read_checkpoint(pretrained_checkpoints("commuter")["pretrained-prices"])
    header = agent.header.model_copy(update={"others": "optimum"})
    replace(agent, header=header).save(tmp_path / "agent")
    assert marks("commuter-small", tmp_path / "agent") == ("hindsight", False)
