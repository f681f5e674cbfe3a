"""Detecting matrices: designs whose results determine every labelling (proofs/detecting.md).

Pools are numbered b = 1…m, and numbers are read as sets of bits. Each item adds a digit in some
base q to its pools: q is 2 for counts, and 3 for dosages. Each a ≤ m brings an item j for each qʲ
up to the number of a's odd subsets. It joins pool b if b ∩ a is among the first qʲ of them.
"""

from functools import cache

import numpy as np

from hqp_verify.model.arrays import Integers
from hqp_verify.model.design import Design, pack_rows

# Such a design takes 180 MB.
LARGEST_DETECTING = 100_000
# In a design of several groups. More could not be unpacked, to find the groups again.
MOST_GROUPED_TRANSFERS = 20_000_000


def _digits(numbers: Integers, base: int) -> Integers:
    """Count the items that each pool's number brings (proofs/detecting.md)."""
    by_bits = [sum(2 * base**j <= 2**bits for j in range(bits)) for bits in range(32)]
    return np.array(by_bits)[np.bitwise_count(numbers)]


def capacities(m: int, base: int = 2) -> Integers:
    """The items that 1…m pools can serve."""
    return _digits(np.arange(1, m + 1), base).cumsum()


def pools_for(n: int, base: int = 2) -> int:
    return int(np.searchsorted(capacities(n, base), n)) + 1


def _items(n: int, base: int) -> tuple[Integers, Integers]:
    """Each item's number a, and the largest subset of a that may bring it into a pool."""
    numbers = np.arange(1, pools_for(n, base) + 1)
    a = np.repeat(numbers, _digits(numbers, base))[:n]
    # Half of any first subsets are odd, so the last has this rank. Its bits move to those of a.
    rank, last = 2 * base ** (np.arange(n) - np.searchsorted(a, a)) - 1, np.zeros(n, np.int64)
    for place in range(len(numbers).bit_length()):
        has_bit = a >> place & 1
        last |= (rank & has_bit) << place
        rank >>= has_bit
    return a, last


def detecting_matrix(n: int, base: int = 2) -> Design:
    a, last = _items(n, base)
    m = int(a[-1])
    odd, barred = np.zeros((2, m + 1, -(-n // 64)), np.uint64)
    # The pools with a new highest bit repeat those before them, changed by that bit. An item is
    # barred from pool b if b ∩ a exceeds its last subset, which the highest differing bit decides.
    for bit in 1 << np.arange(m.bit_length()):
        flips, within = (pack_rows((bits & bit)[None] > 0).T for bits in (a, last))
        count = min(bit, m + 1 - bit)
        np.bitwise_xor(odd[:count], flips, out=odd[bit : bit + count])
        np.bitwise_or(barred[:count], flips & ~within, out=barred[bit : bit + count])
        barred[:bit] &= ~within
    odd &= np.invert(barred, out=barred)
    return Design(np.ascontiguousarray(odd[1:].T), n)


def spelled_labels(n: int, h: Integers, vectors: Integers | None = None) -> Integers | None:
    """The only labels that can give these sums of their vectors, or else None.

    By default h holds counts. The design is `detecting_matrix(n, base_of(vectors))`.
    """
    vectors = np.eye(h.shape[1], dtype=int) if vectors is None else vectors
    digits = spelled_digits(n, h, base_of(vectors))
    matches = np.column_stack([(digits == vector).all(axis=1) for vector in vectors])
    return matches.argmax(axis=1) if matches.any(axis=1).all() else None


def spelled_digits(n: int, h: Integers, base: int) -> Integers:
    """For each column of sums, the only digits of the items that can give them."""
    m, sums = len(h), _alternating_sums(h)
    starts = np.searchsorted(_items(n, base)[0], np.arange(m + 2)).tolist()
    digits, every = np.zeros((n, h.shape[1]), np.int64), np.arange(m + 1, dtype=np.int32)
    for number in range(m, 0, -1):
        own = slice(starts[number], starts[number + 1])
        adds = _contributions(number.bit_count(), base)[:, : own.stop - own.start]
        digits[own] = found = sums[number] // adds[-1, :, None] % base
        subsets = (every[:number] & ~number == 0).nonzero()[0]
        sums[subsets] = sums.take(subsets, axis=0) - adds[:-1].dot(found)
    return digits


def base_of(vectors: Integers) -> int:
    """Each column of the results is read by itself, so counts are in base 2."""
    return int(vectors.max()) + 1


@cache
def _contributions(bits: int, base: int) -> Integers:
    """What each item of a number with so many bits adds to the sum of each of its subsets."""
    subsets = np.arange(2**bits)
    firsts = 2 * base ** np.arange(_digits(subsets[-1:], base)[0])
    return _over_subsets(
        (np.bitwise_count(subsets) % 2 == 1)[:, None] & (subsets[:, None] < firsts)
    )


def _alternating_sums(h: Integers) -> Integers:
    """Row a sums the pools b within a, with + where b has an odd number of bits and − elsewhere."""
    signs = np.where(np.bitwise_count(np.arange(len(h) + 1)) % 2, 1, -1)
    return _over_subsets(signs[:, None] * np.vstack([np.zeros_like(h[:1]), h]))


def _over_subsets(rows: Integers) -> Integers:
    """Row a becomes the sum of the rows whose numbers are subsets of a."""
    sums, numbers = rows.astype(np.int64), np.arange(len(rows))
    for bit in 1 << np.arange((len(rows) - 1).bit_length()):
        having = numbers[numbers & bit > 0]
        sums[having] += sums[having - bit]
    return sums
