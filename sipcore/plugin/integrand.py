"""What a quadrature rule is handed."""

from collections.abc import Callable
from dataclasses import dataclass

from sipcore._arrays import Array
from sipcore.model.infinite import InfiniteConstraint


@dataclass(frozen=True)
class Integrand:
    """transform(g(x, t)) over the interval of a constraint g that uses one t."""

    g: InfiniteConstraint
    x: Array
    transform: Callable[[Array], Array]

    @property
    def lower(self) -> float:
        return float(self.g.lower[0])

    @property
    def upper(self) -> float:
        return float(self.g.upper[0])

    def __call__(self, t: Array) -> Array:
        return self.transform(self.g.value(self.x, t))
