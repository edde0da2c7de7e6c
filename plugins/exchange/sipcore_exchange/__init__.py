"""The exchange method, sipcore's default."""

from dataclasses import dataclass

from sipcore.plugin import Method, hookimpl, lazy, option

sipcore_api = 1


@dataclass(frozen=True)
class ExchangeOptions:
    max_rounds: int = option(300, "Most finite subproblems to solve.", minimum=1)
    newton: bool = option(True, "Finish with Newton steps on the active peaks.")


@hookimpl
def sipcore_methods() -> list[Method]:
    return [
        Method(
            name="exchange",
            summary="Exchange of local maximisers with a Newton finish; takes every problem",
            run=lazy("sipcore_exchange.method:run"),
            options=ExchangeOptions,
            results_columns=("rounds", "points", "newton_steps", "fx"),
            normal_form=True,
            cuts=True,
            conditions_with_x=True,
            infinite_intervals=True,
            integers="convex",
            sparse=True,
            polishes=True,
        )
    ]
