"""A batch split among processes: the caller's own, and a worker for each further shard.

Threads would not do. Generating instances and scripting roles is Python, and in the lightest
worlds threads spend their gain waiting for each other's turn at the interpreter.
"""

import os
import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import Any

import cloudpickle
import numpy as np

from voltarena.envs.policy import Observation
from voltarena.envs.scene import Scene
from voltarena.envs.views.board import SPARE_SLOT, Board, BoardPlan
from voltarena.envs.views.shard import Arrays, Seen, Shard
from voltarena.envs.views.worker import Worker
from voltarena.errors import InputError


class Crew:
    """Several shards that are used as one.

    The workers start with the first call. Any failure or interruption stops them and ends the
    episodes, as the shards may no longer be in step; the next `reset` starts new ones.
    """

    def __init__(self, shards: Sequence[Shard]) -> None:
        ends = list(accumulate(shard.num_worlds for shard in shards))
        self._own, *rest = (
            _Hand(shard, slice(end - shard.num_worlds, end))
            for shard, end in zip(shards, ends, strict=True)
        )
        self._plan = BoardPlan(shards[0].roles, ends[-1])
        try:
            self._packed = [hand.packed() for hand in rest]
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"workers: the world and `others` must pickle: {error}") from None
        self._workers: list[Worker] = []
        self._process = os.getpid()

    @property
    def started(self) -> bool:
        self._let_go_if_forked()
        return self._own.shard.started

    @property
    def finished(self) -> bool:
        return self._own.shard.finished

    def reset(self, seeds: Sequence[int]) -> Seen:
        board = self._board()
        slot = board.free_slot()
        self._everyone("reset", seeds, slot)
        return board.lend(slot)

    def step(self, actions: Arrays) -> tuple[Seen, Arrays]:
        # The workers are idle before and after the block, so only their rows cross the board.
        board, own, theirs = self._board(), self._own, slice(self._own.rows.stop, None)
        for name, chosen in actions.items():
            board.actions[name][theirs] = chosen[theirs]
        slot = board.free_slot()
        with self._meanwhile("step", slot):
            rewards = {name: np.empty_like(whole) for name, whole in board.rewards.items()}
            own.shard.step(own.part(actions), own.slots[slot], own.part(rewards))
            seen = None if slot == SPARE_SLOT else board.lend(slot)  # a copy has to wait
        for name, earned in rewards.items():
            earned[theirs] = board.rewards[name][theirs]
        return seen or board.lend(slot), rewards

    def returns(self) -> np.ndarray:
        return np.concatenate(self._everyone("ask", "returns"))

    def metrics(self) -> Arrays:
        parts = self._everyone("ask", "metrics")
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def state(self) -> np.ndarray:
        return np.concatenate(self._everyone("ask", "state"))

    def scene(self, index: int) -> Scene:
        scenes: list[Scene | None] = self._everyone("scene", index)
        return next(scene for scene in scenes if scene is not None)

    def close(self) -> None:
        self._own.shard.close()
        for worker in self._workers:
            worker.stop()
        self._workers, self._process = [], os.getpid()

    def __getstate__(self) -> dict[str, Any]:
        packed = self._everyone("packed")[1:] if self.started and self._workers else self._packed
        return vars(self) | {"_packed": packed, "_workers": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _process=os.getpid())

    def _let_go_if_forked(self) -> None:
        """After a fork, the workers are still the parent's."""
        if self._process != os.getpid():
            self.close()

    def _board(self) -> Board:
        """The shared memory, with the workers running."""
        self._let_go_if_forked()
        if not self._workers:
            with self._plan.new_file() as file:
                self._workers = [Worker(packed, [file.fileno()]) for packed in self._packed]
                with self._meanwhile("attach", self._plan, file.fileno()):
                    self._own.attach(self._plan, file.fileno())
        return self._own.board

    def _everyone(self, method: str, *arguments: Any) -> list[Any]:
        self._board()
        with self._meanwhile(method, *arguments) as outcomes:
            outcomes.append(getattr(self._own, method)(*arguments))
        return outcomes

    @contextmanager
    def _meanwhile(self, method: str, *arguments: Any) -> Iterator[list[Any]]:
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


class _Hand:
    """A shard, and its rows of the board."""

    board: Board

    def __init__(self, shard: Shard, rows: slice) -> None:
        self.shard, self.rows = shard, rows

    def __reduce__(self) -> tuple[Any, ...]:
        return _Hand, (self.shard, self.rows)

    def packed(self) -> bytes:
        packed: bytes = cloudpickle.dumps(self)
        return packed

    def part(self, arrays: Arrays) -> Arrays:
        return {name: whole[self.rows] for name, whole in arrays.items()}

    def attach(self, plan: BoardPlan, descriptor: int) -> None:
        board, rows = Board(plan, descriptor), self.rows
        self.board = board
        self._actions, self._rewards = self.part(board.actions), self.part(board.rewards)
        self.slots = [
            {name: Observation(features[rows], mask[rows]) for name, (features, mask) in s.items()}
            for s in map(board.observations, range(SPARE_SLOT + 1))
        ]

    def reset(self, seeds: Sequence[int], slot: int) -> None:
        self.shard.reset(seeds[self.rows], self.slots[slot])

    def step(self, slot: int) -> None:
        self.shard.step(self._actions, self.slots[slot], self._rewards)

    def ask(self, method: str) -> Any:
        return getattr(self.shard, method)()

    def scene(self, index: int) -> Scene | None:
        mine = self.rows.start <= index < self.rows.stop
        return self.shard.scene(index - self.rows.start) if mine else None
