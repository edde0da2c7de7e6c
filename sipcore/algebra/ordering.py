"""The order in which a sparse symmetric matrix is eliminated, and what that will cost."""

import numpy as np

from sipcore._arrays import Indices
from sipcore.algebra.matrices import Matrix
from sipcore.clock import afford

_DENSE = 250  # entries; minimum degree takes quadratic time over a longer column


def elimination_order(matrix: Matrix) -> Indices:
    """By minimum degree, with the dense columns last."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import spilu

    is_dense = np.diff(matrix.indptr) > _DENSE
    thin = np.flatnonzero(~is_dense)
    if len(thin):
        # SciPy gives an order only with factors, so it is asked for ones that drop everything.
        pattern = (matrix[thin][:, thin] != 0) + _DENSE**2 * eye_array(len(thin))
        options = {"SymmetricMode": True}
        found = spilu(pattern.tocsc(), 1.0, 1.0, "basic", "MMD_AT_PLUS_A", 0.0, options=options)
        thin = thin[np.argsort(found.perm_c)]
    return np.append(thin, np.flatnonzero(is_dense))


def elimination_work(matrix: Matrix) -> float:
    """The operations of LU factors in the given order: each column passes its fill to the next."""
    from scipy.sparse import triu

    upper, work = triu(matrix, 1, "csr"), 0.0
    passed: dict[int, set[int]] = {}
    for j, own in enumerate(np.split(upper.indices, upper.indptr[1:-1])):
        afford(work)
        column = passed.pop(j, set())
        column.update(own.tolist())
        column.discard(j)
        if column:
            work += 2.0 * len(column) ** 2
            small, large = sorted((column, passed.get(parent := min(column), set())), key=len)
            large |= small
            passed[parent] = large
    return work
