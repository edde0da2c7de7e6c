"""A compiled indexing expression: `{i in I, (j,k) in S: condition}`."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sipmod_parser.evaluation.values import Env, Evaluator, Key, Members
from sipmod_parser.limits import MEMBER_STEPS, Budget


class Axis(NamedTuple):
    """One item. `slots` are its dummy indices, if any; `is_constant` if it uses no other's."""

    members: Callable[[Env], Members]
    dimension: int
    slots: tuple[int, ...]
    is_constant: bool


class Domain:
    """Without axes it has one key, the empty one, which is the domain of a scalar."""

    def __init__(
        self, axes: Sequence[Axis], condition: Evaluator | None, steps: Budget, at: int
    ) -> None:
        self.axes = axes
        self.dimension = sum(axis.dimension for axis in axes)
        self._condition = condition
        self._steps = steps
        self._at = at

    def keys(self, env: Env) -> Iterator[Key]:
        """Each key in turn, with its dummy indices set in `env` until the next."""
        if not self.axes:
            return iter([()] if self._condition is None or self._condition(env) else [])
        if len(self.axes) > 1:
            self._steps.require(MEMBER_STEPS * self.unfiltered_size(env), self._at)
        return self._extend((), 0, env)

    def least_size(self) -> int:
        """A lower bound on the number of keys, found without enumerating them."""
        return 0 if self._condition else self.unfiltered_size({})

    def bind(self, key: Key) -> Env | None:
        """The dummy indices for this key, or None if it lies outside."""
        env: Env = {}
        for members, dimension, slots, _ in self.axes:
            member, key = key[:dimension], key[dimension:]
            if member not in members(env):
                return None
            if len(slots) == 1:
                env[slots[0]] = member[0]
            elif slots:
                env.update(zip(slots, member, strict=False))
        return env if self._condition is None or self._condition(env) else None

    def unfiltered_size(self, env: Env) -> int:
        """The number of keys but for the condition; 0 if that varies with a dummy index."""
        size = 1
        for axis in self.axes:
            size *= len(axis.members(env)) if size and axis.is_constant else 0
        return size

    def _extend(self, prefix: Key, level: int, env: Env) -> Iterator[Key]:
        members, _, slots, _ = self.axes[level]
        is_last, condition = level + 1 == len(self.axes), self._condition
        only_slot = slots[0] if len(slots) == 1 else None
        for member in self._steps.paced(members(env), self._at):
            if only_slot is not None:
                env[only_slot] = member[0]
            elif slots:
                env.update(zip(slots, member, strict=False))
            if not is_last:
                yield from self._extend(prefix + member, level + 1, env)
            elif condition is None or condition(env):
                yield prefix + member
