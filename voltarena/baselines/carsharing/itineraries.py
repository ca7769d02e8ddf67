"""Flows decomposed into each vehicle's and battery's moves, by playing them through the world."""

from typing import NotRequired, TypedDict

import numpy as np

from voltarena.baselines.carsharing.model import Model
from voltarena.baselines.carsharing.polish import take_unit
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


class Move(TypedDict):
    time: int
    #: One of `MOVES`.
    move: str
    #: The destination of a rental or relocation.
    to: NotRequired[int]


class Itinerary(TypedDict):
    #: Where the vehicle starts, or where the spare is kept.
    station: int
    moves: list[Move]


class Itineraries(TypedDict):
    #: The stations that stock spares.
    upgraded: list[int]
    vehicles: list[Itinerary]
    spares: list[Itinerary]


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
        arc = take_unit(network, flow, node if time >= 0 else 0)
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
                arc = take_unit(network, flow, node)
                if arc >= 0:
                    command.spare[world, locker] = network.activity[arc]


def replay(model: Model, flow: np.ndarray) -> tuple[Command, Simulation]:
    """The commands that carry out `flow`, a row a step, and the simulation after them."""
    system, left = model.system, flow.copy()
    simulation = Simulation(system, [model.instance], lookahead_steps=0)
    commands = blank_command(system, simulation.steps + 1)
    for step in range(simulation.steps + 1):
        command = Command(*(field[step : step + 1] for field in commands))
        follow_flow(model.network, system, left, simulation.fleet, 0, simulation.time, command)
        simulation.step(command)
    return commands, simulation


def itineraries(model: Model, commands: Command) -> Itineraries:
    """Each vehicle's and spare battery's start and moves, as JSON. Idling is left out."""

    def moves(activities: np.ndarray, targets: np.ndarray) -> list[Move]:
        listed = []
        for time in np.flatnonzero(activities != IDLE):
            move: Move = {"time": int(time), "move": MOVES[activities[time]]}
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
