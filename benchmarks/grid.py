"""The commuter world on a feeder.

    python -m benchmarks.grid [--only PART]... [--scenario NAME|FILE]

    speed      the world with and without its feeder; a minute
    flows      the power flow alone
    policies   every kind of policy on `commuter-grid`; two minutes
    solvers    `optimum` on other loads, prices and feeders; five minutes
    elsewhere  `pretrained` against a rule tuned to other sizes, feeders and maps; fifteen minutes
    hosting    the largest fleet that each policy can charge on `--scenario`; ten minutes

Episodes are the first test ones, and times are on one core.
"""

import tempfile
import timeit
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

import voltarena
from benchmarks.commuter import solved
from benchmarks.parts import Row, run_parts
from benchmarks.speed import one_episode_seconds, rule_actions
from docs.generate.tables import number
from voltarena.baselines.commuter.optimum import plan_optimum
from voltarena.envs.commuter.world import Commuter
from voltarena.envs.episodes import play
from voltarena.envs.seeds import seeds_of
from voltarena.evaluation.policies import make_policy
from voltarena.networks.grid import GridSource
from voltarena.networks.power_flow import Cases, circuit_of, power_flow

GRID, SEEDS, RESAMPLES = "commuter-grid", seeds_of("test", 20), 2000
ENFORCED, IEEE_33 = {"grid.mode": "enforced"}, {"grid.feeder": "ieee33"}
CIGRE_FILE = Path(__file__).parents[2] / "shared" / "data" / "grids" / "cigre_mv.pgm.json"
CIGRE = {"grid.file": str(CIGRE_FILE), "grid.load_scale": 0.9, "scale": 40} | {
    f"chargers.stations.{station}.bus": bus for station, bus in enumerate((11, 6, 14, 7))
}

#: A fleet is hosted if the limits are broken in at most this share of the hours, and if its cost
#: for each EV, apart from violations, is at most one of `RISES` above that of the `SMALL` scale.
BROKEN_SHARE, RISES, SMALL = 0.01, (0.1, 0.25), 3
#: This rule is tuned anew, for a fleet near the feeder's capacity.
RETUNED, LARGE = "feeder-booking", 25
SCALES = 1.15 ** np.arange(40)
HOSTS = [
    ("on-arrival", "priced"),
    ("utility+occupancy", "priced"),
    ("utility+locational", "priced"),
    ("on-arrival", "enforced"),
    ("tuned", "enforced"),
    (RETUNED, "enforced"),
    ("pretrained", "priced"),
    ("optimum", "enforced"),
]


def played(name, scenario, instances=None):
    return play(scenario, make_policy(name, scenario), SEEDS, instances=instances).world


@contextmanager
def rule_tuned_for(scenario):
    with tempfile.TemporaryDirectory() as rule:
        voltarena.tune(scenario, RETUNED, rule, generations=40, episodes=3)
        yield rule


def resampled(samples):
    """(..., RESAMPLES) bootstrap means of (..., episodes) samples, paired by episode."""
    count = samples.shape[-1]
    return samples[..., np.random.default_rng(0).integers(count, size=(RESAMPLES, count))].mean(-1)


def with_interval(value, resamples):
    low, high = np.quantile(resamples, [0.025, 0.975])
    return f"{number(value)} ({number(low)}, {number(high)})"


def speed() -> Iterator[Row]:
    """The worlds get the same actions and are timed in turn; a figure is the median ratio."""
    for name, worlds in ((GRID, 32), (GRID, 1), ("commuter-paper", 32), ("commuter-paper", 1)):
        row = {"scenario": f"`{name}`", "episodes at once": worlds}
        for observations in ("v0", "plain"):
            bare = voltarena.load_scenario(name, grid=None, observations=observations)
            grids = [{"feeder": "ieee33", "mode": mode} for mode in ("priced", "enforced")]
            scenarios = [bare, *(voltarena.load_scenario(bare, grid=grid) for grid in grids)]
            actions = rule_actions(scenarios[2], worlds)
            envs = [voltarena.batch_env(each, worlds, autoreset=False) for each in scenarios]
            times = np.array(
                [
                    [one_episode_seconds(partial(env.reset, 0), env.step, actions) for env in envs]
                    for _ in range(21 if worlds > 1 else 101)
                ]
            )
            ratios = np.median(times[1:, 1:] / times[1:, :1], axis=0)
            slower = [f"{100 * (ratio - 1):.0f}" for ratio in ratios]
            row[f"`{observations}`: priced and enforced take longer by (%)"] = " and ".join(slower)
        yield row


def flows() -> Iterator[Row]:
    circuit, ones = circuit_of(GridSource(feeder="ieee33").read(), np.array([17])), np.ones(4096)
    solve = partial(power_flow, circuit, Cases(ones, ones, np.linspace(0, 400, len(ones))[None]))
    yield {"flows a second on IEEE 33": len(ones) / min(timeit.repeat(solve, number=1, repeat=50))}


def policies() -> Iterator[Row]:
    scenario = voltarena.load_scenario(GRID)
    tuned = played("tuned", scenario).returns()
    rules = ("feeder-booking", "utility+locational", "utility+occupancy", "on-arrival")
    for name in ("optimum", "mpc", "pretrained", "tuned", *rules):
        world = played(name, scenario)
        metrics, lead = world.metrics(), world.returns() - tuned
        yield {
            "policy": f"`{name}`",
            "return (EUR)": world.returns().mean(),
            "lead on `tuned`": with_interval(lead.mean(), resampled(lead)) * bool(lead.any()),
            "days with a violation (%)": f"{100 * metrics['violation_day_share'].mean():.0f}",
            "their cost (EUR)": number(world.cost().mean()),
            "lowest voltage (pu)": f"{metrics['lowest_voltage_pu'].min():.4f}",
            "losses (kWh)": metrics["losses_kwh"].mean(),
        }


def solvers() -> Iterator[Row]:
    cases = {
        "as it is": {},
        "enforced": ENFORCED,
        "750 EVs": {"scale": 25},
        "1,050 EVs": {"scale": 35},
        "1,050 EVs, enforced": {"scale": 35, **ENFORCED},
        "750 EVs, a hundredth of the voltage price": {"scale": 25, "grid.voltage_price": 50},
        **({"1,200 EVs on CIGRE's medium-voltage grid": CIGRE} if CIGRE_FILE.exists() else {}),
    }
    solved(plan_optimum, voltarena.load_scenario(GRID, days=1), 1)  # compile first
    for label, fields in cases.items():
        plans, times = solved(
            plan_optimum, voltarena.load_scenario(GRID, fields), 5 if fields else 20
        )
        gap = 100 * max(plan.metrics["bound_gap"] for plan in plans)
        yield {f"`{GRID}`": label, **times, "widest gap (%)": f"{gap:.2f}"}


def elsewhere() -> Iterator[Row]:
    cases = [
        (GRID, "enforced", ENFORCED),
        (GRID, "180 EVs", {"scale": 6}),
        (GRID, "750 EVs", {"scale": 25}),
        (GRID, "four weeks", {"days": 28}),
        *[(GRID, "1,200 EVs on CIGRE's medium-voltage grid", CIGRE)] * CIGRE_FILE.exists(),
        ("commuter-paper", "on IEEE 33", IEEE_33),
        ("commuter-region", "tripled, on IEEE 33", {**IEEE_33, "scale": 3}),
    ]
    for name, label, fields in cases:
        scenario = voltarena.load_scenario(name, fields)
        with rule_tuned_for(scenario) as rule:
            tuned = played(rule, scenario).returns()
        agent = played("pretrained", scenario)
        lead = agent.returns() - tuned
        yield {
            "scenario": f"`{name}`, {label}",
            "`feeder-booking`, tuned there": tuned.mean(),
            "lead of `pretrained`": with_interval(lead.mean(), resampled(lead)),
            "its hours of violation": agent.metrics()["violation_hours"].mean(),
        }


def resized(scenario, scale):
    """`scale` need not be whole here."""
    counts = {f"homes.{n}.drivers": home.drivers for n, home in enumerate(scenario.homes)}
    counts |= {
        f"chargers.stations.{n}.slots": at.slots for n, at in enumerate(scenario.chargers.stations)
    }
    scaled = {field: max(round(scale * count), 1) for field, count in counts.items()}
    return voltarena.load_scenario(scenario, scaled, scale=1)


def strain(name, given, scale):
    """(2, weeks) the share of hours with a violation, and the other costs for each EV.

    Every fleet meets the same prices and base load.
    """
    scenario = resized(given, scale)
    drawn = (map(Commuter(each, 1).generate, SEEDS) for each in (scenario, given))
    instances = [
        own._replace(wholesale_per_kwh=week.wholesale_per_kwh, base_load=week.base_load)
        for own, week in zip(*drawn, strict=True)
    ]
    world = played(name, scenario, instances)
    per_ev = -(world.returns() + world.cost()) / scenario.num_drivers
    return np.array([world.metrics()["violation_hours"] / scenario.hours, per_ev])


def largest_fleet(fleets, broken, rise, most_rise):
    """Where the first of the two curves over `fleets` crosses its limit, by interpolation."""
    excess = np.array([broken / BROKEN_SHARE, rise / most_rise]) - 1
    if not (first := int((excess > 0).any(axis=0).argmax())):
        return fleets[-1] if excess.max() <= 0 else 0
    pair = slice(first - 1, first + 1)
    return min(np.interp(0, curve, fleets[pair]) for curve in excess[:, pair] if curve[1] > 0)


def hosted(name, given) -> Row:
    small, fleets, found = strain(name, given, SMALL)[1], [], []
    for scale in SCALES:
        fleets.append(resized(given, scale).num_drivers)
        found.append(strain(name, given, scale))
        broken, per_ev = resampled(found[-1])
        if ((broken > BROKEN_SHARE) | (per_ev / resampled(small) > 1 + max(RISES))).all():
            break
    means, samples = np.mean(found, axis=2), resampled(np.array(found))
    row = {f"cost for each of {resized(given, SMALL).num_drivers} EVs": small.mean()}
    for most in RISES:
        value = largest_fleet(fleets, means[:, 0], means[:, 1] / small.mean() - 1, most)
        curves = zip(samples[:, 0].T, (samples[:, 1] / resampled(small) - 1).T, strict=True)
        others = [largest_fleet(fleets, *pair, most) for pair in curves]
        row[f"EVs, at up to {100 * most:.0f} % more"] = with_interval(value, others)
    return row


def hosting(scenario: str) -> Iterator[Row]:
    for name, mode in HOSTS:
        given = voltarena.load_scenario(scenario, {"grid.mode": mode})
        if name == RETUNED:
            large = resized(given, LARGE)
            with rule_tuned_for(large) as rule:
                label = f"`{name}`, tuned for {large.num_drivers} EVs"
                yield {"policy": label, "limits": mode, **hosted(rule, given)}
        else:
            yield {"policy": f"`{name}`", "limits": mode, **hosted(name, given)}


if __name__ == "__main__":
    options = {
        "--scenario": {"default": GRID, "help": "For `hosting`; its stations must be listed"}
    }
    run_parts(__doc__, [speed, flows, policies, solvers, elsewhere, hosting], options=options)
