"""The two products of an AMP iteration: BLAS for small designs, table look-up for large ones.

Vectors are rows, so that each category is contiguous in memory.
"""

import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from hqp_verify.model.arrays import Floats
from hqp_verify.model.design import Design, Words
from hqp_verify.model.threads import single_threaded_blas, usable_cores

# Below this many entries, loading the compiled kernels costs more than they save.
LARGEST_DENSE = 8_000_000
# A transposed copy lets both products gather, at twice the speed of scattering.
LARGEST_TRANSPOSED_BYTES = 64_000_000
Kernel = Callable[..., None]


class Products(Protocol):
    def to_pools(self, x: Floats) -> Floats:
        """x·Aᵀ: from (k, n) to (k, m)."""

    def to_items(self, r: Floats) -> Floats:
        """r·A: from (k, m) to (k, n)."""


class DenseProducts:
    def __init__(self, design: Design) -> None:
        self._A: Floats = np.asarray(design, dtype=np.float64)

    def to_pools(self, x: Floats) -> Floats:
        return x @ self._A.T

    def to_items(self, r: Floats) -> Floats:
        return r @ self._A


class PackedProducts:
    """Each thread owns a range of the output, so the sums do not depend on the thread count."""

    def __init__(self, design: Design, pool: ThreadPoolExecutor, threads: int) -> None:
        from hqp_verify.decoding import kernels

        self._kernels, self._pool, self._threads = kernels, pool, threads
        self._words, (self._m, self._n) = design.words, design.shape
        self._transposed = None
        if design.words.nbytes <= LARGEST_TRANSPOSED_BYTES:
            self._transposed = np.empty((-(-self._m // 64), 64 * len(self._words)), np.uint64)
            self._share(kernels.transpose, len(self._words), self._words, self._transposed)

    def to_pools(self, x: Floats) -> Floats:
        return self._product(self._kernels.gather, self._words, x, self._m, self._m)

    def to_items(self, r: Floats) -> Floats:
        if self._transposed is not None:
            return self._product(self._kernels.gather, self._transposed, r, self._n, self._n)
        count = len(self._words)
        return self._product(self._kernels.scatter, self._words, r, count, 64 * count)[:, : self._n]

    def _product(self, kernel: Kernel, words: Words, rows: Floats, units: int, size: int) -> Floats:
        result = np.empty((len(rows), size))
        for k in range(0, len(rows), 2):
            paired = k + 1 < len(rows)
            vector: Any = rows[k] + 1j * rows[k + 1] if paired else rows[k]
            vector = np.concatenate([vector, np.zeros(-len(vector) % 64)])
            out = np.zeros(size, dtype=vector.dtype)
            self._share(kernel, units, words, vector, out)
            result[k : k + 2] = (out.real, out.imag) if paired else out
        return result

    def _share(self, kernel: Kernel, units: int, *arguments: Any) -> None:
        cuts = [units * k // self._threads for k in range(self._threads + 1)]
        own, *others = itertools.pairwise(cuts)
        running = [self._pool.submit(kernel, *arguments, *part) for part in others]
        kernel(*arguments, *own)
        for future in running:
            future.result()


@contextmanager
def products_for(design: Design, threads: int | None = None) -> Iterator[Products]:
    """The faster products for this design, on `threads` threads or on every core."""
    m, n = design.shape
    if m * n <= LARGEST_DENSE:
        yield DenseProducts(design)
        return
    threads = threads or min(usable_cores(), max(1, m // 1024))
    # Idle BLAS threads spin, and would take the cores from the kernel.
    with single_threaded_blas(), ThreadPoolExecutor(max(1, threads - 1)) as pool:
        yield PackedProducts(design, pool, threads)
