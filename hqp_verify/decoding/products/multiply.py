"""The two products of an AMP iteration: BLAS for small designs, table look-up for large ones.

Vectors are rows, so that each category is contiguous in memory. Rows of int16 must fit in 12
bits. Their products are exact, so every method here gives the same ones.
"""

import itertools
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any, Protocol

import numpy as np

from hqp_verify.decoding.products.running import LARGEST
from hqp_verify.model.arrays import Array, Floats
from hqp_verify.model.bands import Band, one_band
from hqp_verify.model.design import Design
from hqp_verify.runtime.compiled import compiler_is_on
from hqp_verify.runtime.threads import single_threaded_blas, usable_cores

# In entries of the design. Up to the first, BLAS is as fast as anything. Up to the second,
# loading the compiled kernels costs more than they save. A thread needs the third to pay its way.
SMALLEST_PACKED, LARGEST_DENSE, THREAD_SHARE = 500_000, 8_000_000, 20_000_000
_NARROW = "hqp_verify.decoding.products.narrow_kernels"


class Products(Protocol):
    """Multiplication by a design and by its transpose.

    With `rounds`, the design is large enough for AMP to multiply by 12-bit integers.
    """

    rounds: bool

    def to_pools(self, x: Array) -> Floats:
        """x·Aᵀ: from (k, n) to (k, m)."""

    def to_items(self, r: Array) -> Floats:
        """r·A: from (k, m) to (k, n)."""

    def within(self, band: Band) -> "Products":
        """The products of one band of the design."""


class DenseProducts:
    """Products by BLAS, for a design that is small enough to unpack."""

    def __init__(self, A: Any, rounds: bool = False) -> None:
        # Single precision holds every sum of 12-bit integers exactly, in half the memory.
        is_exact = rounds and max(A.shape) * LARGEST < 2**24
        self._A = np.asarray(A, dtype=np.float32 if is_exact else np.float64)
        self.rounds = rounds

    def to_pools(self, x: Array) -> Floats:
        return np.asarray(x @ self._A.T, float)

    def to_items(self, r: Array) -> Floats:
        return np.asarray(r @ self._A, float)

    def within(self, band: Band) -> Products:
        if band == one_band(*self._A.shape):
            return self
        return DenseProducts(self._A[band], self.rounds)


class BlockProducts:
    """Products that unpack a large design a little at a time, for when there is no compiler."""

    rounds = True

    def __init__(self, design: Design, band: Band) -> None:
        self._design, self._band = design, band

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        (pools, items), height = self._band, max(1, (1 << 22) // self._design.n)
        for a in range(pools.start, pools.stop, height):
            block = self._design.rows(a, min(a + height, pools.stop))[:, items]
            yield slice(a - pools.start, a - pools.start + height), block.astype(float)

    def to_pools(self, x: Array) -> Floats:
        return np.hstack([x @ block.T for _, block in self._blocks()])

    def to_items(self, r: Array) -> Floats:
        return np.asarray(sum(r[:, pools] @ block for pools, block in self._blocks()))

    def within(self, band: Band) -> Products:
        return BlockProducts(self._design, band)


class PackedProducts:
    """Products by compiled table look-up, on a design that stays packed.

    Each thread owns a range of the output, so the sums do not depend on the thread count.
    """

    rounds = True

    def __init__(self, design: Design, band: Band, pool: ThreadPoolExecutor, threads: int) -> None:
        from hqp_verify.decoding.products import kernels, lanes, narrow_kernels

        self._design, self._pool, self._most_threads = design, pool, threads
        narrow = lanes.available() and design.shape[0] >= narrow_kernels.GROUP
        self._kernels, self._narrow = kernels, narrow_kernels if narrow else None
        (pools, items), words = band, np.ascontiguousarray(design.words)
        top, bottom = items.start // 64, -(-items.stop // 64)
        self._pools, self._padded = pools, 64 * (bottom - top)
        self._items = slice(items.start - 64 * top, items.stop - 64 * top)
        # For each piece: its words, its pools, and where it starts in a padded vector.
        self._pieces = [
            (
                words[max(0, top - kept.start) : max(0, bottom - kept.start)],
                run,
                64 * max(0, kept.start - top),
            )
            for run, kept in design.pieces(pools.start, pools.stop)
        ]

    def to_pools(self, x: Array) -> Floats:
        padded = np.zeros((len(x), self._padded), x.dtype)
        padded[:, self._items] = x
        return self._multiply(padded, self._pools.stop - self._pools.start, self._gather)

    def to_items(self, r: Array) -> Floats:
        return self._multiply(np.ascontiguousarray(r), self._padded, self._scatter)[:, self._items]

    def within(self, band: Band) -> Products:
        return PackedProducts(self._design, band, self._pool, self._most_threads)

    def _multiply(self, rows: Array, size: int, product: Callable[[Any, Any, Any], None]) -> Floats:
        out = np.zeros((len(rows), size))
        if self._narrow is not None and rows.dtype == np.int16:
            product(self._narrow, rows, out)
            return out
        # Two rows travel as one complex vector, for the price of one.
        paired = len(rows) // 2 * 2
        both = np.zeros((paired // 2, size), complex)
        product(self._kernels, rows[:paired:2] + 1j * rows[1::2].astype(float), both)
        out[:paired:2], out[1::2] = both.real, both.imag
        product(self._kernels, rows[paired:].astype(float), out[paired:])
        return out

    def _gather(self, kernels: Any, rows: Array, out: Array) -> None:
        for words, run, first in self._pieces:
            spans = self._spans(run.start, run.stop, 64 * len(words))
            for k in range(len(rows)):
                row, origin = rows[k, first:], self._pools.start
                self._together(
                    kernels.gather, [(words, a, b, row, out[k, a - origin :]) for a, b in spans]
                )

    def _scatter(self, kernels: Any, rows: Array, out: Array) -> None:
        for words, run, first in self._pieces:
            spans = self._spans(0, len(words), 64 * (run.stop - run.start))
            for k in range(len(rows)):
                shared = run.start, run.stop, rows[k, run.start - self._pools.start :]
                self._together(
                    kernels.scatter,
                    [(words[v:w], *shared, out[k, first + 64 * v :]) for v, w in spans],
                )

    def _spans(self, start: int, stop: int, entries_each: int) -> list[tuple[int, int]]:
        threads = min(self._most_threads, (stop - start) * entries_each // THREAD_SHARE)
        if threads <= 1:
            return [(start, stop)]
        cuts = (start + (stop - start) * k // threads for k in range(threads + 1))
        return list(itertools.pairwise(cuts))

    def _together(self, kernel: Any, calls: list[tuple[Any, ...]]) -> None:
        running = [self._pool.submit(kernel, *call) for call in calls[1:]]
        kernel(*calls[0])
        for future in running:
            future.result()


def load_kernels(entries: int) -> None:
    """Load the compiled kernels ahead, for a caller with many designs of this size to decode."""
    if entries > SMALLEST_PACKED and compiler_is_on():
        __import__(_NARROW)


def _kernels_are_loaded() -> bool:
    return _NARROW in sys.modules and sys.modules[_NARROW].lanes.available()


@contextmanager
def products_for(
    design: Design, threads: int | None = None, rounding: bool = False, wide: bool = False
) -> Iterator[Products]:
    """The faster products for this design, on up to `threads` threads or on every core.

    `rounding` says that the caller will multiply by integers wherever the products ask for them.
    `wide` says that it will multiply many rows of floats, which repays loading the kernels sooner.
    """
    m, n = design.shape
    rounds = m * n > SMALLEST_PACKED
    packed_sooner = wide or (rounding and _kernels_are_loaded())
    if m * n <= LARGEST_DENSE and not (rounds and packed_sooner):
        yield DenseProducts(design, rounds)
    elif not compiler_is_on():
        yield BlockProducts(design, one_band(m, n))
    else:
        threads = threads or usable_cores()
        # Idle BLAS threads spin, and would take the cores from the kernel.
        quiet = single_threaded_blas() if m * n > LARGEST_DENSE else nullcontext()
        with quiet, ThreadPoolExecutor(max(1, threads - 1)) as pool:
            yield PackedProducts(design, one_band(m, n), pool, threads)
