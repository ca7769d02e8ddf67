"""Shared memory through which the processes of a batch pass actions, rewards and observations."""

import ctypes
import mmap
import os
import tempfile
import weakref
from collections.abc import Mapping
from math import prod
from typing import IO, Any

import numpy as np

from voltarena.envs.policy import Observation
from voltarena.envs.views.shard import Arrays, RoleObservations, Shard

#: Enough for a caller's last two observations, an episode's final one and the next one's first.
LENT_SLOTS = 4
SPARE_SLOT = LENT_SLOTS
CACHE_LINE = 64


class ArrayLayout:
    """Where an array for each role lies in a block of memory."""

    def __init__(self, start: int, dtype: type, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self._dtype = np.dtype[Any](dtype)
        self._places = {}
        for name, shape in shapes.items():
            self._places[name] = shape, start
            start += -(-prod(shape) * self._dtype.itemsize // CACHE_LINE) * CACHE_LINE
        self.end = start

    def arrays(self, block: Any) -> Arrays:
        return {
            name: np.ndarray(shape, self._dtype, block, start)
            for name, (shape, start) in self._places.items()
        }


class BufferPlan:
    """Actions and rewards, followed by equal slots for observations and their masks."""

    def __init__(self, shard: Shard, num_worlds: int) -> None:
        roles = shard.roles
        units = {name: (num_worlds, role.num_units) for name, role in roles.items()}
        agents = {name: (num_worlds, count) for name, count in shard.earners.items()}
        features = {name: (*units[name], role.observation_size) for name, role in roles.items()}
        masks = {name: (*units[name], len(role.actions)) for name, role in roles.items()}
        # The fewer bytes pass from one core's cache to another's, the better.
        narrow = np.min_scalar_type(-max(len(role.actions) for role in roles.values()))
        self.actions = ArrayLayout(0, narrow.type, units)
        self.rewards = ArrayLayout(self.actions.end, np.float64, agents)
        self.features = ArrayLayout(0, np.float32, features)
        self.masks = ArrayLayout(self.features.end, np.bool_, masks)

    def slot_start(self, slot: int) -> int:
        return self.rewards.end + slot * self.masks.end

    def new_file(self) -> IO[bytes]:
        """A file for the buffers. It has no name, so it is freed when its last process ends."""
        # `SharedMemory` would live in /dev/shm, which a container limits to 64 MB.
        in_memory = getattr(os, "memfd_create", None)
        file = os.fdopen(in_memory("voltarena"), "r+b") if in_memory else tempfile.TemporaryFile()  # noqa: SIM115
        file.truncate(self.slot_start(SPARE_SLOT + 1))
        return file


class SharedBuffers:
    """One process's view of the memory.

    Copying observations out would take much of what a second core gains, so their slot is lent to
    the caller, and is not written again while any array still points into it. A caller who keeps
    every lent slot gets copies of the spare one.
    """

    def __init__(self, plan: BufferPlan, descriptor: int) -> None:
        self._plan = plan
        self._memory = mmap.mmap(descriptor, 0)
        self._slot_type = ctypes.c_char * plan.masks.end
        self._loans: dict[int, weakref.ref[Any]] = {}
        self.actions = plan.actions.arrays(self._memory)
        self.rewards = plan.rewards.arrays(self._memory)

    def free_slot(self) -> int:
        for slot in range(LENT_SLOTS):
            if slot not in self._loans or self._loans[slot]() is None:
                return slot
        return SPARE_SLOT

    def observations(self, slot: int) -> RoleObservations:
        """The arrays of a slot, for filling."""
        return self._observations_in(self._block(slot))

    def lend(self, slot: int) -> RoleObservations:
        """The arrays of a filled slot, which the caller may keep for ever."""
        block = self._block(slot)
        if slot == SPARE_SLOT:
            return self._observations_in(np.frombuffer(block, np.uint8).copy())
        self._loans[slot] = weakref.ref(block)
        return self._observations_in(block)

    def _block(self, slot: int) -> Any:
        return self._slot_type.from_buffer(self._memory, self._plan.slot_start(slot))

    def _observations_in(self, block: Any) -> RoleObservations:
        features, masks = self._plan.features.arrays(block), self._plan.masks.arrays(block)
        return {name: Observation(features[name], masks[name]) for name in features}
