"""The pooling design A, at one bit an entry."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hqp_verify.errors import InputError, LimitError
from hqp_verify.model.arrays import Array, Booleans, Floats, Integers, finite_array
from hqp_verify.model.labelled import plain
from hqp_verify.runtime.memory import require_memory

Words = NDArray[np.uint64]
Bits = NDArray[np.uint8]
MAX_DECODED_CATEGORIES = 200


def pack_rows(rows: Array) -> Words:
    """Rows of 0s and 1s, as an array (words, rows). Bit k of word w is item 64w + k."""
    packed = np.zeros((len(rows), -(-rows.shape[1] // 64) * 8), dtype=np.uint8)
    packed[:, : -(-rows.shape[1] // 8)] = np.packbits(rows, axis=1, bitorder="little")
    return packed.view("<u8").T


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """An m × n matrix of 0s and 1s: a row for each pool. `np.asarray` unpacks it.

    With `offsets` only a band is stored: pool a starts at the word offsets[a] of its row.
    """

    words: Words
    n: int
    offsets: Integers | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.words.shape[1], self.n

    def __repr__(self) -> str:
        return f"Design({self.shape[0]} pools × {self.n} items)"

    @cached_property
    def is_sound(self) -> bool:
        """Whether the words and offsets describe n items, as compiled loops take for granted."""
        words, offsets, n = self.words, self.offsets, self.n
        if not (isinstance(words, np.ndarray) and isinstance(n, int | np.integer)):
            return False
        if words.dtype != np.uint64 or words.ndim != 2 or not words.size:
            return False
        spare = -(-n // 64) - len(words)
        if offsets is None:
            placed = spare == 0
        else:
            shaped = isinstance(offsets, np.ndarray) and offsets.shape == words.shape[1:]
            placed = (
                shaped
                and offsets.dtype == np.int64
                and 0 <= offsets.min() <= offsets.max() <= spare
            )
        if not placed or not n % 64:
            return bool(placed)
        last = words[-1] if offsets is None else words[-1, offsets == spare]
        return not (last >> np.uint64(n % 64)).any()

    def pieces(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[slice, slice]]:
        """Runs of the pools start…stop − 1 that store the same words of a row, and those words."""
        stop, height = min(self.shape[0], self.shape[0] if stop is None else stop), len(self.words)
        if self.offsets is None:
            yield slice(start, stop), slice(0, height)
            return
        cuts = start + 1 + np.flatnonzero(np.diff(self.offsets[start:stop]))
        for a, b in itertools.pairwise([start, *cuts.tolist(), stop] if start < stop else []):
            yield slice(a, b), slice(int(self.offsets[a]), int(self.offsets[a]) + height)

    def rows(self, start: int, stop: int) -> Bits:
        """The pools start…stop − 1, unpacked."""
        block = np.zeros((len(range(self.shape[0])[start:stop]), -(-self.n // 64)), "<u8")
        for pools, words in self.pieces(start, stop):
            block[pools.start - start : pools.stop - start, words] = self.words[:, pools].T
        return np.unpackbits(block.view(np.uint8), axis=1, count=self.n, bitorder="little")

    def row_blocks(self) -> Iterator[Bits]:
        """The unpacked rows, a few megabytes at a time."""
        height = max(1, (1 << 22) // self.n)
        return (self.rows(start, start + height) for start in range(0, self.shape[0], height))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        kind = np.dtype(dtype or np.int64)
        require_memory(self.shape[0] * self.n * (1 + kind.itemsize), "unpacking this design")
        return self.rows(0, self.shape[0]).astype(kind, copy=False)

    def count(self, chosen: Booleans) -> Integers:
        """How many of the chosen items each pool holds, in integer arithmetic."""
        mask = pack_rows(chosen[None])
        counts = np.zeros(self.shape[0], dtype=np.int64)
        for pools, words in self.pieces():
            # At most 1,000 words of 64 bits are summed at once, so 16 bits hold the sum.
            height = min(1000, max(1, (1 << 16) // (pools.stop - pools.start)))
            for k in range(0, len(self.words), height):
                block = self.words[k : k + height, pools] & mask[words][k : k + height]
                counts[pools] += np.bitwise_count(block).sum(axis=0, dtype=np.uint16)
        return counts

    def union(self, pools: Booleans) -> Booleans:
        """The items that are in any of these pools."""
        merged, chosen = np.zeros((-(-self.n // 64), 1), np.uint64), self.only(pools)
        for run, words in chosen.pieces():
            merged[words] |= np.bitwise_or.reduce(chosen.words[:, run], axis=1, keepdims=True)
        return np.asarray(Design(merged, self.n).rows(0, 1)[0] == 1)

    def entries(self, chosen: Booleans) -> tuple[Integers, Integers]:
        """The pool and the item of each membership of a chosen item, sorted by pool."""
        mask, pools, items = pack_rows(chosen[None]), [], []
        height = max(1, (1 << 16) // len(self.words))
        for start in range(0, self.shape[0], height):
            for run, words in self.pieces(start, start + height):
                block = (self.words[:, run] & mask[words]).T
                a, w = np.nonzero(block)
                octets = block[a, w].astype("<u8").view(np.uint8).reshape(-1, 8)
                k, bit = np.nonzero(np.unpackbits(octets, axis=1, bitorder="little"))
                pools.append(run.start + a[k])
                items.append(64 * (words.start + w[k]) + bit)
        return np.concatenate(pools), np.concatenate(items)

    def transposed(self) -> "Design":
        """Make the design in which pools and items have changed places."""
        m, n = self.shape
        require_memory(n * (m / 8 + 72), "turning this design")
        words = np.empty((-(-m // 64), n), np.uint64)
        for w in range(len(words)):
            words[w] = pack_rows(self.rows(64 * w, 64 * w + 64).T)
        return Design(words, m)

    def only(self, pools: Booleans) -> "Design":
        """The design with these pools alone."""
        if pools.all():
            return self
        offsets = None if self.offsets is None else self.offsets[pools]
        return Design(self.words.compress(pools, axis=1), self.n, offsets)

    def taken(self, pools: Integers) -> "Design":
        """The design with these pools, in this order. A pool may be taken twice."""
        offsets = None if self.offsets is None else self.offsets[pools]
        return Design(self.words.take(pools, axis=1), self.n, offsets)

    def with_items_alone(self, items: Integers) -> "Design":
        """The design with a further pool for each of these items, which holds nothing else."""
        alone = design_of_entries(np.arange(len(items)), items, (len(items), self.n))
        if self.offsets is None:
            return Design(np.hstack([self.words, alone.words]), self.n)
        height = len(self.words)
        offsets = np.minimum(items // 64, len(alone.words) - height)
        words = np.take_along_axis(alone.words, offsets + np.arange(height)[:, None], axis=0)
        return Design(np.hstack([self.words, words]), self.n, np.append(self.offsets, offsets))

    @cached_property
    def sizes(self) -> Integers:
        """The number of items in each pool."""
        return self.count(np.ones(self.n, dtype=bool))

    @cached_property
    def pooled(self) -> Booleans:
        """The items that are in some pool."""
        return self.union(np.ones(self.shape[0], bool))

    @cached_property
    def pools_of_each_item(self) -> Integers:
        return np.asarray(sum(block.sum(axis=0, dtype=np.int64) for block in self.row_blocks()))

    def misfits(self, h: Integers, labels: Integers) -> Booleans:
        """The pools whose counts these labels do not reproduce, in integer arithmetic."""
        return np.asarray((self.histograms(labels, h.shape[1]) != h).any(axis=1))

    def histograms(self, labels: Integers, d: int) -> Integers:
        """h of equation (1), of shape (m, d)."""
        leading = [self.count(labels == r) for r in range(d - 1)]
        return np.column_stack([*leading, self.sizes - sum(leading)])


def design_of_entries(pools: Array, items: Array, shape: tuple[int, int]) -> Design:
    """Pack a design from its entries: pool `pools[k]` holds item `items[k]`."""
    words = np.zeros((-(-shape[1] // 64), shape[0]), np.uint64)
    block = 1 << 16  # Keeps the temporary arrays small.
    for start in range(0, len(pools), block):
        a, i = pools[start : start + block], items[start : start + block]
        np.bitwise_or.at(words, (i // 64, a), np.uint64(1) << (i % 64).astype(np.uint64))
    return Design(words, shape[1])


def checked_sparse(matrix: Any, name: str) -> Any:
    """Validate a sparse matrix and return its coordinates. SciPy's own code trusts the indices."""
    from scipy.sparse import coo_array

    try:
        if hasattr(matrix, "indptr"):
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("its index pointers decrease")
            matrix = matrix.copy()
            matrix.check_format(full_check=True)
        entries = matrix.tocoo()
        return coo_array((entries.data, entries.coords), entries.shape, copy=True)
    except ValueError as error:
        raise InputError(f"{name} is a damaged sparse matrix: {error}") from None


def as_design(A: object) -> Design:
    """Validate and pack an array, a nested list or a SciPy sparse matrix, block by block."""
    if isinstance(A, Design):
        if not A.is_sound:
            raise InputError(f"the words of this Design do not describe {A.n} items")
        return A
    sparse = hasattr(A, "tocoo")
    A = checked_sparse(A, "A") if sparse else plain(A, "A")
    try:
        matrix: Any = A if sparse else np.asarray(A)
    except ValueError:
        raise InputError("A must be a rectangular matrix of 0s and 1s") from None
    if matrix.ndim != 2 or 0 in matrix.shape or matrix.dtype.kind not in "biuf":
        raise InputError("A must be a matrix of 0s and 1s: a row for each pool, a column an item")
    m, n = matrix.shape
    require_memory(m * (n / 8 + 8), f"a design of {m:,} pools and {n:,} items")
    if sparse:
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        for k in np.flatnonzero(matrix.data != 1)[:1]:
            raise _not_a_bit(matrix.row[k], matrix.col[k], matrix.data[k])
        return design_of_entries(matrix.row, matrix.col, (m, n))
    words = np.empty((-(-n // 64), m), dtype=np.uint64)
    height = max(1, (1 << 22) // n)
    for start in range(0, m, height):
        block = matrix[start : start + height]
        ones = block == 1
        if not (ones | (block == 0)).all():
            a, i = np.argwhere(~ones & (block != 0))[0]
            raise _not_a_bit(start + a, i, block[a, i])
        words[:, start : start + height] = pack_rows(ones)
    return Design(words, n)


def _not_a_bit(a: int, i: int, value: object) -> InputError:
    return InputError(f"A must hold only 0 and 1, but A[{a}, {i}] = {value}")


def as_counts(h: object, design: Design) -> Floats:
    """A row for each pool and a column for each category, of any real numbers.

    A single count for each pool is that of category 1, and the rest are in category 0.
    """
    counts = finite_array(h, "h")
    if counts.shape in ((design.shape[0],), (design.shape[0], 1)):
        counts = np.column_stack([design.sizes - counts.ravel(), counts.ravel()])
    if counts.ndim != 2 or len(counts) != design.shape[0]:
        raise InputError(
            f"h must have a row for each of {design.shape[0]} pools, not {counts.shape}"
        )
    if not 2 <= counts.shape[1] <= MAX_DECODED_CATEGORIES:
        raise InputError(
            f"h must have 2 to {MAX_DECODED_CATEGORIES} columns, not {counts.shape[1]}"
        )
    if np.abs(counts).max() > 1e15:
        raise LimitError("a count is past the limit of 1e15")
    return counts


def as_histograms(h: object, design: Design) -> Integers:
    """Validate exact counts: whole, non-negative, and adding up to each pool's size."""
    counts, hint = as_counts(h, design), "; give count_error if the counts are noisy"
    for a, r in np.argwhere((counts < 0) | (counts != np.round(counts)))[:1]:
        raise InputError(
            f"counts must be whole and not negative, but pool {a}, of {design.sizes[a]} items, "
            f"has {counts[a, r]:g} in category {r}{hint}"
        )
    for a in np.flatnonzero(counts.sum(axis=1) != design.sizes)[:1]:
        raise InputError(
            f"the counts of pool {a} add up to {counts[a].sum():g}, "
            f"but it has {design.sizes[a]} items{hint}"
        )
    return counts.astype(np.int64)
