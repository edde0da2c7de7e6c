"""The NLP backend for large problems, dense or sparse."""

from sipcore.plugin import NlpBackend, hookimpl, lazy

sipcore_api = 1


@hookimpl
def sipcore_nlp_backends() -> list[NlpBackend]:
    return [
        NlpBackend(
            name="interior",
            summary="SQP with exact Hessians over an interior point method, for large subproblems",
            create=lazy("sipcore_nlp_interior.solver:Interior"),
            priority=-10,
            central=True,
        )
    ]
