"""A problem that follows the values of its parameters."""

from collections.abc import Callable, Sequence
from typing import Any

from sipcore.frontend.symbolic.variables import Parameter
from sipcore.model.problem import Problem

_OWN = frozenset({"_present", "__reduce_ex__"})


class ParametricProblem(Problem):
    """Stands for the plain `Problem` of the present values, which is made when it is first needed.

    So no sign, size or proof that was found for one value can be taken for another's.
    """

    def __init__(self, make: Callable[[], Problem], parameters: Sequence[Parameter]) -> None:
        vars_of(self).update(make=make, parameters=parameters, latest=(None, None))

    def _present(self) -> Problem:
        own = vars_of(self)
        values, latest = [parameter._numbers for parameter in own["parameters"]], own["latest"]
        if latest[0] != values:
            latest = own["latest"] = values, own["make"]()
        return latest[1]  # type: ignore[no-any-return]

    def __getattribute__(self, name: str) -> Any:
        if name in _OWN:
            return object.__getattribute__(self, name)
        return getattr(self._present(), name)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return ParametricProblem, (vars_of(self)["make"], vars_of(self)["parameters"])


def vars_of(problem: ParametricProblem) -> dict[str, Any]:
    return object.__getattribute__(problem, "__dict__")  # type: ignore[no-any-return]
