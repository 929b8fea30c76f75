"""A Kronecker product that keeps its factors."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import scipy.sparse as sp

from ..arrays import Array, Sparse

_DENSE_ENOUGH = 0.08  # the share of non-zeros from which a dense product is the faster


class Kronecker:
    """The few things that a sparse matrix of decay is asked to do, without ever forming the product."""

    def __init__(self, factors: Sequence[Sparse], defect: float) -> None:
        """`defect` bounds how far a row is from summing to 1."""
        self.factors, self.defect = list(factors), defect
        self.heights, self.widths = zip(*(factor.shape for factor in factors), strict=True)
        self.shape = math.prod(self.heights), math.prod(self.widths)
        self.nnz = sum(factor.nnz for factor in factors)
        self._transposed = [
            factor.T.toarray() if factor.nnz > _DENSE_ENOUGH * math.prod(factor.shape) else factor.T
            for factor in factors
        ]

    def __matmul__(self, vector: Array) -> Array:
        # Each factor acts on the leading axis, which then moves to the back.
        for transposed in self._transposed:
            vector = (vector.reshape(transposed.shape[0], -1).T @ transposed).ravel()
        return vector

    def __getitem__(self, rows: Array) -> Sparse:
        """Some rows of the product, in full."""
        own = np.unravel_index(rows, self.heights)
        return reduce(_row_by_row_product, (factor[at] for factor, at in zip(self.factors, own, strict=True)))

    def stages(self) -> list[Sparse]:
        """Sparse matrices, one for each factor, whose ordinary product this is."""
        return [
            sp.kron(
                sp.kron(sp.eye_array(math.prod(self.widths[:k])), factor, format="csr"),
                sp.eye_array(math.prod(self.heights[k + 1 :])),
                format="csr",
            )
            for k, factor in enumerate(self.factors)
        ]


def _row_by_row_product(left: Sparse, right: Sparse) -> Sparse:
    entries = left.tocoo()
    partners = right[entries.row]
    counts = np.diff(partners.indptr)
    columns = np.repeat(entries.col.astype(np.int64) * right.shape[1], counts) + partners.indices
    arrays = np.repeat(entries.data, counts) * partners.data, columns, partners.indptr[left.indptr]
    return sp.csr_array(arrays, shape=(left.shape[0], left.shape[1] * right.shape[1]))
