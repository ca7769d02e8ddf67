"""Flows decomposed into each vehicle's and battery's moves, by playing them through the world."""

from typing import Any

import numpy as np

from voltarena.baselines.carsharing.model import Model
from voltarena.baselines.carsharing.polish import use_up
from voltarena.envs.carsharing.hints.network import Network, node_of
from voltarena.envs.carsharing.instance import DESTINATION
from voltarena.envs.carsharing.parts.simulation import Simulation
from voltarena.envs.carsharing.parts.system import System
from voltarena.envs.carsharing.state import (
    IDLE,
    RELOCATE,
    RENT,
    STOCK,
    Command,
    Fleet,
    blank_command,
)
from voltarena.envs.compile import kernel

MOVES = ("idle", "charge", "sell", "swap", "rent", "relocate")


@kernel
def follow_flow(
    network: Network,
    system: System,
    flow: np.ndarray,
    fleet: Fleet,
    world: int,
    time: int,
    command: Command,
) -> None:
    """Command each vehicle and spare along an arc of `flow` from its node, using the flow up."""
    taken = np.zeros(len(network.source_row), np.int64)
    for vehicle in range(len(system.home)):
        command.activity[world, vehicle], command.target[world, vehicle] = IDLE, 0
        if fleet.ready[world, vehicle] > max(time, 0):
            continue
        station, level = fleet.station[world, vehicle], fleet.level[world, vehicle]
        node = node_of(network, time + 1, station, level)
        arc = use_up(network, flow, node if time >= 0 else 0)
        command.activity[world, vehicle] = network.activity[arc]
        if network.activity[arc] == RELOCATE:
            command.target[world, vehicle] = network.head[arc] // network.levels % network.stations
        elif network.activity[arc] == RENT:
            group = network.row[arc] - network.first_request[0]
            command.target[world, vehicle] = network.source_row[group] + taken[group]
            taken[group] += 1
    for station in range(network.stations):
        for locker in range(system.first_locker[station], system.first_locker[station + 1]):
            level = fleet.spare_level[world, locker] if time >= 0 else 0
            command.spare[world, locker] = IDLE
            if level >= 0:
                node = node_of(network, time + 1, network.stations + station, level)
                arc = use_up(network, flow, node)
                if arc >= 0:
                    command.spare[world, locker] = network.activity[arc]


def replay(model: Model, flow: np.ndarray) -> tuple[Command, Simulation]:
    """The commands that carry out `flow`, a row a step, and the day that they leave behind."""
    system, left = model.system, flow.copy()
    day = Simulation(system, [model.instance], lookahead_steps=0)
    commands = blank_command(system, day.steps + 1)
    for step in range(day.steps + 1):
        command = Command(*(field[step : step + 1] for field in commands))
        follow_flow(model.network, system, left, day.fleet, 0, day.time, command)
        day.step(command)
    return commands, day


def itineraries(model: Model, commands: Command) -> dict[str, Any]:
    """Each vehicle's and spare battery's start and moves, as JSON. Idling is left out."""

    def moves(activities: np.ndarray, targets: np.ndarray) -> list[dict[str, Any]]:
        listed = []
        for time in np.flatnonzero(activities != IDLE):
            move = {"time": int(time), "move": MOVES[activities[time]]}
            if activities[time] == RENT:
                move["to"] = int(model.instance.requests[targets[time], DESTINATION])
            elif activities[time] == RELOCATE:
                move["to"] = int(targets[time])
            listed.append(move)
        return listed

    stocked = commands.spare[0] == STOCK
    spare_stations = model.system.locker_station[stocked].tolist()
    return {
        "upgraded": sorted(set(spare_stations)),
        "vehicles": [
            {"station": int(targets[0]), "moves": moves(activities[1:], targets[1:])}
            for activities, targets in zip(commands.activity.T, commands.target.T, strict=True)
        ],
        "spares": [
            {"station": station, "moves": moves(activities[1:], activities[1:])}
            for station, activities in zip(spare_stations, commands.spare.T[stocked], strict=True)
        ],
    }
