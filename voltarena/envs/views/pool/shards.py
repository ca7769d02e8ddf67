"""A batch split among processes: the caller's own, and a worker for each further shard.

Threads would not do. Generating instances and scripting roles is Python, and in the lightest
worlds threads lose what they gain in waiting for the GIL.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

import numpy as np

from voltarena.envs.policy import Observation
from voltarena.envs.scene import Scene
from voltarena.envs.views.pool.buffers import SPARE_SLOT, BufferPlan, SharedBuffers
from voltarena.envs.views.pool.worker import Worker, pickled
from voltarena.envs.views.shard import Arrays, RoleObservations, Shard


class WorkerPool:
    """Several shards that are used as one.

    The workers start with the first call. Any failure or interruption stops them and ends the
    episodes, as the shards may no longer be in step; the next `reset` starts new ones.
    """

    def __init__(self, shards: Sequence[Shard]) -> None:
        ends = list(accumulate(shard.num_worlds for shard in shards))
        self._own, *rest = (
            _ShardHandle(shard, slice(end - shard.num_worlds, end))
            for shard, end in zip(shards, ends, strict=True)
        )
        self._plan = BufferPlan(shards[0], ends[-1])
        self._packed = [handle.packed() for handle in rest]
        self._workers: list[Worker] = []
        self._process = os.getpid()

    @property
    def started(self) -> bool:
        self._disown_if_forked()
        return self._own.shard.started

    @property
    def finished(self) -> bool:
        return self._own.shard.finished

    def reset(self, seeds: Sequence[int]) -> RoleObservations:
        buffers = self._buffers()
        slot = buffers.free_slot()
        self._call_all("reset", seeds, slot)
        return buffers.lend(slot)

    def step(self, actions: Arrays) -> tuple[RoleObservations, Arrays]:
        # The workers are idle outside the `with` block, so only their rows are copied there.
        buffers, own, theirs = self._buffers(), self._own, slice(self._own.rows.stop, None)
        for name, chosen in actions.items():
            buffers.actions[name][theirs] = chosen[theirs]
        slot = buffers.free_slot()
        with self._workers_calling("step", slot):
            rewards = {name: np.empty_like(whole) for name, whole in buffers.rewards.items()}
            own.shard.step(own.part(actions), own.slots[slot], own.part(rewards))
            observed = None if slot == SPARE_SLOT else buffers.lend(slot)  # copied below
        for name, earned in rewards.items():
            earned[theirs] = buffers.rewards[name][theirs]
        return observed or buffers.lend(slot), rewards

    def returns(self) -> np.ndarray:
        return np.concatenate(self._call_all("call", "returns"))

    def metrics(self) -> Arrays:
        parts = self._call_all("call", "metrics")
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def state(self) -> np.ndarray:
        return np.concatenate(self._call_all("call", "state"))

    def scene(self, index: int) -> Scene:
        scenes: list[Scene | None] = self._call_all("scene", index)
        return next(scene for scene in scenes if scene is not None)

    def close(self) -> None:
        self._own.shard.close()
        for worker in self._workers:
            worker.stop()
        self._workers, self._process = [], os.getpid()

    def __getstate__(self) -> dict[str, Any]:
        packed = self._call_all("packed")[1:] if self.started and self._workers else self._packed
        return vars(self) | {"_packed": packed, "_workers": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _process=os.getpid())

    def _disown_if_forked(self) -> None:
        """After a fork, the workers are still the parent's."""
        if self._process != os.getpid():
            self.close()

    def _buffers(self) -> SharedBuffers:
        """The shared memory, with the workers running."""
        self._disown_if_forked()
        if not self._workers:
            with self._plan.new_file() as file:
                self._workers = [Worker(packed, [file.fileno()]) for packed in self._packed]
                with self._workers_calling("attach", self._plan, file.fileno()):
                    self._own.attach(self._plan, file.fileno())
        return self._own.buffers

    def _call_all(self, method: str, *arguments: Any) -> list[Any]:
        self._buffers()
        with self._workers_calling(method, *arguments) as outcomes:
            outcomes.append(getattr(self._own, method)(*arguments))
        return outcomes

    @contextmanager
    def _workers_calling(self, method: str, *arguments: Any) -> Iterator[list[Any]]:
        """The workers make a call while the block runs. Their outcomes then join the list."""
        outcomes: list[Any] = []
        try:
            for worker in self._workers:
                worker.send(method, *arguments)
            yield outcomes
            outcomes += [worker.receive() for worker in self._workers]
        except BaseException:
            self.close()
            raise


class _ShardHandle:
    """A shard, and its rows of the shared buffers."""

    buffers: SharedBuffers

    def __init__(self, shard: Shard, rows: slice) -> None:
        self.shard, self.rows = shard, rows

    def __reduce__(self) -> tuple[Any, ...]:
        return _ShardHandle, (self.shard, self.rows)

    def packed(self) -> bytes:
        return pickled(self, "the world and `others`")

    def part(self, arrays: Arrays) -> Arrays:
        return {name: whole[self.rows] for name, whole in arrays.items()}

    def attach(self, plan: BufferPlan, descriptor: int) -> None:
        buffers, rows = SharedBuffers(plan, descriptor), self.rows
        self.buffers = buffers
        self._actions, self._rewards = self.part(buffers.actions), self.part(buffers.rewards)
        self.slots = [
            {name: Observation(features[rows], mask[rows]) for name, (features, mask) in s.items()}
            for s in map(buffers.observations, range(SPARE_SLOT + 1))
        ]

    def reset(self, seeds: Sequence[int], slot: int) -> None:
        self.shard.reset(seeds[self.rows], self.slots[slot])

    def step(self, slot: int) -> None:
        self.shard.step(self._actions, self.slots[slot], self._rewards)

    def call(self, method: str) -> Any:
        return getattr(self.shard, method)()

    def scene(self, index: int) -> Scene | None:
        mine = self.rows.start <= index < self.rows.stop
        return self.shard.scene(index - self.rows.start) if mine else None
