"""B-splines and their derivatives, as functions that a model can call."""

from sipcore.plugin import ModelFunction, hookimpl, lazy

sipcore_api = 1


@hookimpl
def sipcore_model_functions() -> list[ModelFunction]:
    return [
        ModelFunction(
            name="bspline",
            summary="A spline's value: bspline(t, degree, n, coefficients, knots)",
            expand=lazy("sipcore_bspline.calls:bspline"),
            bind=lazy("sipcore_bspline.calls:bind_bspline"),
        ),
        ModelFunction(
            name="dbspline",
            summary="A spline's r-th derivative: dbspline(t, r, degree, n, coefficients, knots)",
            expand=lazy("sipcore_bspline.calls:dbspline"),
            bind=lazy("sipcore_bspline.calls:bind_dbspline"),
        ),
    ]
