"""Whether a problem's derivatives are worth holding as sparse matrices."""

from collections.abc import Sequence

from sipcore.model.functions import Rows
from sipcore.model.row import Row

LARGE = 60  # variables
_FILL = 0.12  # of a matrix; with more, dense arithmetic is as quick


def is_sparse(n: int, objective: Rows, finite: Rows, infinite: Sequence[Row]) -> bool:
    """Each infinite constraint must be, and the finite rows on average, and so the Hessians."""
    if n < LARGE:
        return False
    widths = (len(row.bilinear.columns) if row.bilinear else row.sparse.size for row in infinite)
    if any(width > _FILL * n for width in widths):
        return False
    entries, count = finite.sparse.size if finite.roots else 0, len(finite.roots)
    curved = [rows.sparse for rows in (objective, finite) if rows.degree > 1]
    return max(entries, sum(tape.bulk for tape in curved)) <= _FILL * n * max(n, count)
