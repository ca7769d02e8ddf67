"""Balanced AC power flow on a radial feeder, by the backward-forward sweep.

Cases are solved side by side, in loops that compile to vector instructions. Each stops on its own,
so its result does not depend on the others.
"""

import math
from typing import NamedTuple

import numpy as np

from voltarena.data.records import Feeder
from voltarena.data.report import ImportStatistics
from voltarena.errors import InputError
from voltarena.kernels.compile import kernel, merged_kernel

#: A case has converged when a sweep moves no voltage by more than this, in pu.
TOLERANCE = 1e-7
MAX_SWEEPS = 200
#: This many cases share the working memory, which then fits the processor's cache.
LANES = 64
#: Where each quantity's lanes begin in a bus's row of that memory: voltage, the current into the
#: bus, and its constant power. With fixed offsets the compiler can see that they do not overlap.
V_RE, V_IM, I_RE, I_IM, P, Q, SPARE = range(0, 7 * LANES, LANES)
#: Rows of exactly 4,096 bytes would all compete for the same few lines of the cache.
ROW = 7 * LANES + 8
#: The last row is the ideal source. Beside its voltage it holds what each case needs only once.
LEVEL, MOVING, CHANGE, LOSSES = I_RE, I_IM, P, Q


#: A bus and the branch to it, as in a `Feeder`. `fixed_kva` includes the branches' shunts, whose
#: conductance is also in `loss_kw`.
BUS = np.dtype(
    [
        ("parent", "i8"),
        ("ratio", "f8"),
        ("impedance", "c16"),
        ("end_shunt", "c16", 2),
        ("per_rating", "f8", 2),
        ("load_kva", "c16", 3),
        ("fixed_kva", "c16", 3),
        ("solar_kva", "c16"),
        ("loss_kw", "f8"),
    ]
)


class Circuit(NamedTuple):
    """A `Feeder` as the sweep needs it. Each further array would slow every call of a kernel."""

    #: (buses,) `BUS`
    buses: np.ndarray
    source_pu: float
    #: (stations,) the bus of each, or -1.
    station_bus: np.ndarray


class Cases(NamedTuple):
    #: (cases,) multiples of the feeder's loads, and of its solar power.
    level: np.ndarray
    sun: np.ndarray
    #: (stations, cases)
    station_kw: np.ndarray


class Flows(NamedTuple):
    """All is 0 for a case that did not converge, as in a blackout."""

    #: (buses, cases) voltage, and the current of the branch to each bus as a share of its rating.
    voltage_pu: np.ndarray
    loading: np.ndarray
    #: (cases,)
    losses_kw: np.ndarray

    @property
    def converged(self) -> np.ndarray:
        found: np.ndarray = self.voltage_pu[0] > 0
        return found


def circuit_of(feeder: Feeder, station_bus: np.ndarray, solar_share: float = 0) -> Circuit:
    """Each bus gets further panels, with a peak of `solar_share` × its load."""
    buses = np.zeros(len(feeder.parent), BUS)
    for name in set(BUS.names or ()) - {"solar_kva", "loss_kw"}:
        buses[name] = getattr(feeder, name)
    shunt = feeder.idle_shunt + feeder.end_shunt[:, 1]
    np.add.at(shunt, feeder.parent[1:], feeder.end_shunt[1:, 0])
    buses["fixed_kva"][:, 2] += shunt.conj()
    added_kw = solar_share * feeder.load_kva.real.sum(axis=1).clip(0)
    buses["solar_kva"], buses["loss_kw"] = feeder.solar_kva[:, 0] - added_kw, shunt.real
    return Circuit(buses, float(feeder.source_pu), np.array(station_bus, np.int64))


def power_flow(circuit: Circuit, cases: Cases, tolerance: float = TOLERANCE) -> Flows:
    shape = len(circuit.buses), len(cases.level)
    flows = Flows(np.empty(shape), np.empty(shape), np.empty(shape[1]))
    solve(circuit, Cases(*(np.array(part, float, order="C") for part in cases)), tolerance, flows)
    return flows


def stated_flow(feeder: Feeder) -> Flows:
    """One case: the loads and generators as the file states them."""
    cases = Cases(np.ones(1), np.ones(1), np.zeros((0, 1)))
    flows = power_flow(circuit_of(feeder, np.zeros(0)), cases, 1e-11)
    if not flows.converged[0]:
        raise InputError(
            f"{feeder.file}: the power flow does not converge at its loads of "
            f"{feeder.load_kva.sum().real:,.0f} kW; are the units of loads and impedances right?"
        )
    return flows


def flow_statistics(feeder: Feeder) -> ImportStatistics:
    voltage_pu, loading, losses_kw = stated_flow(feeder)
    return {
        "lowest_voltage_pu": float(voltage_pu.min()),
        "lowest_voltage_bus": feeder.bus_id[int(voltage_pu.argmin())],
        "highest_voltage_pu": float(voltage_pu.max()),
        "peak_loading": float(loading.max()),
        "losses_kw": float(losses_kw[0]),
    }


@kernel
def solve(circuit: Circuit, cases: Cases, tolerance: float, flows: Flows) -> None:
    """Fill `flows`."""
    work = np.empty((len(circuit.buses) + 1, ROW))
    for first in range(0, len(cases.level), LANES):
        count = min(len(cases.level) - first, LANES)
        if count == 1:  # compiled apart, with no loops over lanes
            _solve_lanes(circuit, cases, tolerance, first, 1, work, flows)
        else:
            _solve_lanes(circuit, cases, tolerance, first, count, work, flows)


@merged_kernel
def _solve_lanes(
    circuit: Circuit,
    cases: Cases,
    tolerance: float,
    first: int,
    count: int,
    work: np.ndarray,
    flows: Flows,
) -> None:
    _start(circuit, cases, first, count, work)
    for _ in range(MAX_SWEEPS):
        _sum_currents(circuit, count, work)
        if not _drop_voltages(circuit, tolerance, count, work):
            break
    _finish(circuit, first, count, work, flows)


@merged_kernel
def _start(circuit: Circuit, cases: Cases, first: int, count: int, work: np.ndarray) -> None:
    source, sun = work[-1], cases.sun[first:]
    for lane in range(count):
        source[V_RE + lane], source[V_IM + lane] = circuit.source_pu, 0.0
        source[LEVEL + lane], source[MOVING + lane] = cases.level[first + lane], 1.0
    for bus in range(len(circuit.buses)):
        at = circuit.buses[bus]
        load, fixed = at.load_kva[0], at.fixed_kva[0]
        row, solar = work[bus], at.solar_kva
        unloaded = at.ratio * work[at.parent, V_RE]
        for lane in range(count):
            level, shine = source[LEVEL + lane], sun[lane]
            row[V_RE + lane], row[V_IM + lane] = unloaded, 0.0
            row[P + lane] = fixed.real + level * load.real + shine * solar.real
            row[Q + lane] = fixed.imag + level * load.imag + shine * solar.imag
    for station in range(len(circuit.station_bus)):
        if circuit.station_bus[station] >= 0:
            row, kw = work[circuit.station_bus[station]], cases.station_kw[station, first:]
            for lane in range(count):
                row[P + lane] += kw[lane]


@merged_kernel
def _sum_currents(circuit: Circuit, count: int, work: np.ndarray) -> None:
    """The backward sweep. A power S at the voltage V draws the current conj(S) × V / |V|²."""
    source = work[-1]
    for bus in range(len(circuit.buses)):
        at = circuit.buses[bus]
        load_i, load_z = at.load_kva[1], at.load_kva[2]
        row, fixed_i, fixed_z = work[bus], at.fixed_kva[1], at.fixed_kva[2]
        for lane in range(count):
            re, im = row[V_RE + lane], row[V_IM + lane]
            per_square = 1 / (re * re + im * im)
            p = row[P + lane] * per_square + fixed_z.real
            q = row[Q + lane] * per_square + fixed_z.imag
            row[I_RE + lane], row[I_IM + lane] = p * re + q * im, p * im - q * re
        for lane in range(count if load_i != 0 or load_z != 0 or fixed_i != 0 else 0):
            re, im, level = row[V_RE + lane], row[V_IM + lane], source[LEVEL + lane]
            power = (fixed_i + level * load_i) * (1 / math.sqrt(re * re + im * im)) + level * load_z
            row[I_RE + lane] += power.real * re + power.imag * im
            row[I_IM + lane] += power.real * im - power.imag * re
    for bus in range(len(circuit.buses) - 1, 0, -1):
        at = circuit.buses[bus]
        row, parent, ratio = work[bus], work[at.parent], at.ratio
        for lane in range(count):
            re, im = row[I_RE + lane], row[I_IM + lane]
            parent[I_RE + lane] += ratio * re
            parent[I_IM + lane] += ratio * im


@merged_kernel
def _drop_voltages(circuit: Circuit, tolerance: float, count: int, work: np.ndarray) -> bool:
    """The forward sweep, for the cases that are still moving. Returns whether there were any."""
    source, any_moving = work[-1], False
    for lane in range(count):
        any_moving, source[CHANGE + lane] = any_moving | (source[MOVING + lane] > 0), 0.0
    for bus in range(len(circuit.buses) if any_moving else 0):
        at = circuit.buses[bus]
        row, parent, ratio = work[bus], work[at.parent], at.ratio
        z = at.impedance
        for lane in range(count):
            re, im, moving = row[I_RE + lane], row[I_IM + lane], source[MOVING + lane]
            by_re = ratio * parent[V_RE + lane] - z.real * re + z.imag * im - row[V_RE + lane]
            by_im = ratio * parent[V_IM + lane] - z.real * im - z.imag * re - row[V_IM + lane]
            row[V_RE + lane] += moving * by_re
            row[V_IM + lane] += moving * by_im
            row[SPARE + lane] = by_re * by_re + by_im * by_im
        for lane in range(count):  # a loop that writes to two rows is not vectorised
            square, most = row[SPARE + lane], source[CHANGE + lane]
            source[CHANGE + lane] = most if most > square else square
    for lane in range(count):
        source[MOVING + lane] *= not source[CHANGE + lane] < tolerance**2  # NaN never settles
    return any_moving


@merged_kernel
def _finish(circuit: Circuit, first: int, count: int, work: np.ndarray, flows: Flows) -> None:
    source = work[-1]
    for lane in range(count):
        source[LOSSES + lane] = 0.0
    for bus in range(len(circuit.buses)):
        at = circuit.buses[bus]
        row, parent, ratio = work[bus], work[at.parent], at.ratio
        near, far = at.end_shunt[0], at.end_shunt[1]
        per_near, per_far = at.per_rating[0] ** 2, at.per_rating[1] ** 2
        resistance, loss_kw = (bus > 0) * at.impedance.real, at.loss_kw
        voltage_pu, loading = flows.voltage_pu[bus, first:], flows.loading[bus, first:]
        for lane in range(count):
            square = row[V_RE + lane] ** 2 + row[V_IM + lane] ** 2
            heat = resistance * (row[I_RE + lane] ** 2 + row[I_IM + lane] ** 2)
            row[SPARE + lane] = square
            source[LOSSES + lane] += heat + loss_kw * square
        for lane in range(count):
            voltage_pu[lane] = math.sqrt(row[SPARE + lane])
        for lane in range(count):
            loading[lane] = 0.0
        for lane in range(count if per_near or per_far else 0):
            current = complex(row[I_RE + lane], row[I_IM + lane])
            sent = ratio * current + near * complex(parent[V_RE + lane], parent[V_IM + lane])
            received = current - far * complex(row[V_RE + lane], row[V_IM + lane])
            at_near = per_near * (sent.real**2 + sent.imag**2)
            at_far = per_far * (received.real**2 + received.imag**2)
            loading[lane] = math.sqrt(at_near if at_near > at_far else at_far)
    for lane in range(count):
        flows.losses_kw[first + lane] = source[LOSSES + lane]
        if source[MOVING + lane] > 0 or not math.isfinite(source[LOSSES + lane]):
            flows.losses_kw[first + lane] = 0.0
            for bus in range(len(circuit.buses)):
                flows.voltage_pu[bus, first + lane] = flows.loading[bus, first + lane] = 0.0
