"""Every world through every view, beside EV2Gym in the same run. `make speed` runs it.

A timed episode includes its reset (generating the instance), and at each step the checking and
decoding of actions, the dynamics, rewards, observations and masks. The actions are those nearest
to the world's simple rule, recorded beforehand, so that the load is a realistic one.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium
import numpy as np

import voltarena
from benchmarks.parts import Row, run_parts
from voltarena.envs.episodes import Episodes
from voltarena.evaluation.policies import make_policy

SECONDS = 1.5
TURN_SECONDS = 25
#: Each scenario, with ten times its agents and demand.
TENFOLD: dict[str, dict[str, Any]] = {
    "dial-a-ride-paper": {"fleet.vehicles": 500, "requests.count": 10_000},
    "carsharing-paper": {"fleet.vehicles": 1000, "trips.per_day": 15_000, "stations.parking": 50},
    "shared-charging-paper": {"vehicles.count": 200, "chargers.count": 50},
    "commuter-paper": {"scale": 10},
}
WORLDS_IN_BATCH = 256
Actions = list[dict[str, np.ndarray]]


def world_of(name: str) -> str:
    return name.removesuffix("-paper")


def rule_actions(scenario: Any, num_worlds: int, policy: str = "rule") -> Actions:
    episodes, rule = Episodes(scenario, num_worlds), make_policy(policy, scenario)
    episodes.reset(range(num_worlds))
    rule.reset(episodes.briefing(rule))
    recorded = []
    while not episodes.world.finished:
        wanted, command = episodes.command_of(rule), episodes.world.blank_command()
        chosen = {}
        for name, role in episodes.roles.items():
            episodes.observe(name)
            chosen[name] = role.encode(wanted).astype(np.int64)
            episodes.decode(name, chosen[name], command)
        episodes.step(command)
        recorded.append(chosen)
    return recorded


def one_episode_seconds(
    reset: Callable[[], Any], step: Callable[[Any], Any], actions: list[Any]
) -> float:
    start = time.perf_counter()
    reset()
    for action in actions:
        step(action)
    return time.perf_counter() - start


def episode_seconds(
    reset: Callable[[], Any], step: Callable[[Any], Any], actions: list[Any]
) -> float:
    """The median time of a reset and all its steps, after one that loads the kernels."""
    times: list[float] = []
    while len(times) < 4 or sum(times[1:]) < SECONDS:
        times.append(one_episode_seconds(reset, step, actions))
    return float(np.median(times[1:]))


def batch_seconds(scenario: Any, actions: Actions) -> float:
    num_worlds = len(next(iter(actions[0].values())))
    env = voltarena.batch_env(scenario, num_worlds, autoreset=False)
    return episode_seconds(lambda: env.reset(0), env.step, actions) / num_worlds


def by_agent(scenario: Any, actions: Actions) -> list[dict[str, Any]]:
    """The first world's actions, for PettingZoo."""
    roles = voltarena.batch_env(scenario, 1).roles
    return [
        {
            f"{role}_{n}": chosen[role][0, spec.owner == n].squeeze()[()]
            for role, spec in roles.items()
            for n in range(spec.num_agents)
        }
        for chosen in actions
    ]


def parallel_seconds(name: str, observations: str) -> float:
    env = voltarena.parallel_env(name, observations=observations)
    actions = by_agent(env.scenario, rule_actions(env.scenario, 1))
    return episode_seconds(lambda: env.reset(0), env.step, actions)


def view_seconds(name: str) -> dict[str, float]:
    """Seconds for one episode through each view."""
    scenario = voltarena.load_scenario(name)
    actions = rule_actions(scenario, WORLDS_IN_BATCH)
    flat = [np.hstack(list(chosen.values())) for chosen in actions]
    turns, in_order = voltarena.aec_env(name), by_agent(scenario, actions)
    central = gymnasium.make(f"voltarena/{name}-v0")
    vector = gymnasium.make_vec(f"voltarena/{name}-v0", WORLDS_IN_BATCH)
    sb3 = voltarena.sb3_env(name, 16)

    def in_turns(chosen: dict[str, Any]) -> None:
        for action in chosen.values():
            turns.last()
            turns.step(action)

    def sb3_step(action: np.ndarray) -> None:
        sb3.env_method("action_masks")
        sb3.step(action)

    sb3_actions = [chosen[sb3.role.name][:16].ravel() for chosen in actions]
    return {
        "PettingZoo parallel": parallel_seconds(name, "v0"),
        "PettingZoo parallel, plain": parallel_seconds(name, "plain"),
        "PettingZoo AEC": episode_seconds(lambda: turns.reset(0), in_turns, in_order),
        "Gymnasium": episode_seconds(
            lambda: central.reset(seed=0), central.step, [a[0] for a in flat]
        ),
        "Gymnasium vector": episode_seconds(lambda: vector.reset(seed=0), vector.step, flat)
        / WORLDS_IN_BATCH,
        "SB3, 16 worlds": episode_seconds(lambda: (sb3.seed(0), sb3.reset()), sb3_step, sb3_actions)
        / 16,
        "batch_env": batch_seconds(scenario, actions),
    }


def peak_bytes(scenario: Any, actions: Actions) -> int:
    tracemalloc.start()
    env = voltarena.batch_env(scenario, len(next(iter(actions[0].values()))), autoreset=False)
    env.reset(0)
    for action in actions:
        env.step(action)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def views(scenarios: list[str] | None, peer: str | None) -> Iterator[Row]:
    """Steps a second, and how many times EV2Gym's that is."""
    peer_rate = float(subprocess.check_output([peer, "benchmarks/ev2gym_peer.py"])) if peer else 0
    rows: dict[str, dict[str, str]] = {}
    for name in scenarios or TENFOLD:
        horizon = voltarena.batch_env(name, 1).horizon
        for view, seconds in view_seconds(name).items():
            rate = horizon / seconds
            ratio = f" ({rate / peer_rate:,.0f} ×)" if peer else ""
            rows.setdefault(view, {})[world_of(name)] = f"{rate:,.0f}{ratio}"
    yield from ({"steps a second": view, **rates} for view, rates in rows.items())
    if peer:
        yield {"steps a second": f"EV2Gym at 100 ports: {peer_rate:,.0f}"}


def batches(scenarios: list[str] | None) -> Iterator[Row]:
    whole_batch = (
        "import numpy, voltarena; env = voltarena.batch_env({!r}, 256); env.reset(0); "
        "idle = {{n: numpy.zeros((256, r.num_units), int) for n, r in env.roles.items()}}; "
        "[env.step(idle) and 0 for _ in range(env.horizon)]; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    for name in scenarios or TENFOLD:
        env = voltarena.batch_env(name, 1)
        agent_steps = env.horizon * sum(role.num_agents for role in env.roles.values())
        seconds = batch_seconds(env.scenario, rule_actions(env.scenario, WORLDS_IN_BATCH))
        kilobytes = subprocess.check_output([sys.executable, "-c", whole_batch.format(name)])
        yield {
            "world": world_of(name),
            "episodes a second": 1 / seconds,
            "million agent-steps a second": agent_steps / seconds / 1e6,
            "peak memory of the process (MB)": int(kilobytes) / 1024,
        }


def plain(scenarios: list[str] | None) -> Iterator[Row]:
    """Million agent-steps a second with each set of observations, on 32 worlds."""
    for name in scenarios or TENFOLD:
        row: dict[str, str | float] = {"world": world_of(name)}
        for observations in ("v0", "plain"):
            env = voltarena.batch_env(name, 1, observations=observations)
            agent_steps = env.horizon * sum(role.num_agents for role in env.roles.values())
            seconds = batch_seconds(env.scenario, rule_actions(env.scenario, 32))
            row[f"million agent-steps a second, `{observations}`"] = agent_steps / seconds / 1e6
        yield row


def gain_of_two_workers(name: str, num_worlds: int) -> float:
    """One worker and two take turns, so that a drift in the machine's speed cancels."""
    actions = rule_actions(voltarena.load_scenario(name), num_worlds)
    envs = [voltarena.batch_env(name, num_worlds, workers=n, autoreset=False) for n in (1, 2)]
    turns: list[list[float]] = []
    while len(turns) < 4 or np.sum(turns[1:]) < TURN_SECONDS:
        turns.append([one_episode_seconds(partial(e.reset, 0), e.step, actions) for e in envs])
    return float(np.median([alone / shared for alone, shared in turns[1:]]))


def cores(scenarios: list[str] | None) -> Iterator[Row]:
    for name in scenarios or TENFOLD:
        gains = {
            f"speed-up with `workers=2`, {size:,} worlds": gain_of_two_workers(name, size)
            for size in (WORLDS_IN_BATCH, 4 * WORLDS_IN_BATCH)
        }
        yield {"world": world_of(name), **gains}


def scaling(scenarios: list[str] | None) -> Iterator[Row]:
    for name in scenarios or TENFOLD:
        costs = []
        for changes in ({}, TENFOLD[name]):
            scenario = voltarena.load_scenario(name, changes)
            actions = rule_actions(scenario, 16)
            costs.append((batch_seconds(scenario, actions), peak_bytes(scenario, actions)))
        time_factor, memory_factor = np.divide(costs[1], costs[0])
        yield {"world": world_of(name), "time (×)": time_factor, "memory (×)": memory_factor}


def starting(scenarios: list[str] | None) -> Iterator[Row]:
    def seconds(cache: str, *arguments: str) -> float:
        command, variables = [sys.executable, *arguments], os.environ | {"VOLTARENA_CACHE": cache}
        return timeit.timeit(lambda: subprocess.check_output(command, env=variables), number=1)

    first_step = (
        "import voltarena; env = voltarena.parallel_env({!r}); env.reset(seed=0); "
        "env.step({{agent: env.action_space(agent).sample() for agent in env.agents}})"
    )
    programs: dict[str, tuple[str, ...]] = {"`voltarena --help`": ("-m", "voltarena", "--help")}
    for name in scenarios or TENFOLD:
        programs[f"the first step of {world_of(name)}"] = "-c", first_step.format(name)
    programs["the end of `voltarena benchmark`"] = "-m", "voltarena", "benchmark"
    for what, arguments in programs.items():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (seconds(cache, *arguments) for _ in range(4))
        yield {
            "from starting Python to": what,
            "seconds": float(np.median(later)),
            "on an empty cache": first,
        }


def training(scenarios: list[str] | None) -> Iterator[Row]:
    for name in scenarios or TENFOLD:
        for minutes in (1e-4, 0.15):  # the first run loads the kernels
            with tempfile.TemporaryDirectory() as folder:
                quiet = {
                    "teacher": None,
                    "validations": 1,
                    "validation_episodes": 1,
                    "baselines": (),
                }
                run = voltarena.train(name, folder, minutes=minutes, **quiet)
        yield {
            "world": world_of(name),
            "PPO's unit-steps a second": round(run["steps"] / run["seconds"], -3),
            "time spent simulating (%)": round(100 * run["simulation_seconds"] / run["seconds"]),
        }


if __name__ == "__main__":
    run_parts(
        __doc__,
        [views, batches, plain, cores, scaling, starting, training],
        options={
            "--scenario": {"choices": TENFOLD, "action": "append", "dest": "scenarios"},
            "--peer": {"help": "The Python of an environment that has EV2Gym"},
        },
    )
