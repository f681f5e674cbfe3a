"""Detecting matrices: designs whose counts determine every labelling (proofs/detecting.md).

Pools are numbered b = 1…m, and numbers are read as sets of bits. Each a ≤ m brings an item for each
of its bits. That item joins pool b if b shares an odd number of bits with a, none above its own.
"""

import numpy as np

from hqp_verify.model.arrays import Integers
from hqp_verify.model.design import Design, pack_rows

# Such a design takes 180 MB.
LARGEST_DETECTING = 100_000
# In a design of several groups. More could not be unpacked, to find the groups again.
MOST_GROUPED_TRANSFERS = 20_000_000


def capacities(m: int) -> Integers:
    """The items that 1…m pools can serve."""
    return np.bitwise_count(np.arange(1, m + 1)).cumsum(dtype=np.int64)


def pools_for(n: int) -> int:
    return int(np.searchsorted(capacities(n), n)) + 1


def _items(n: int) -> tuple[Integers, Integers]:
    """Each item's number a, and the bits of a up to its own."""
    numbers, bits = np.arange(1, pools_for(n) + 1), 1 << np.arange(n.bit_length())
    owner, bit = np.nonzero(numbers[:, None] & bits)
    a = numbers[owner[:n]]
    return a, a & (2 * bits[bit[:n]] - 1)


def detecting_matrix(n: int) -> Design:
    a, low = _items(n)
    m = int(a[-1])
    odd, barred = np.zeros((2, m + 1, -(-n // 64)), np.uint64)
    # The pools with a new highest bit repeat those before them, changed by that bit.
    for bit in 1 << np.arange(m.bit_length()):
        flips, bars = (pack_rows((bits & bit)[None] > 0).T for bits in (low, a ^ low))
        count = min(bit, m + 1 - bit)
        np.bitwise_xor(odd[:count], flips, out=odd[bit : bit + count])
        np.bitwise_or(barred[:count], bars, out=barred[bit : bit + count])
    odd &= np.invert(barred, out=barred)
    return Design(np.ascontiguousarray(odd[1:].T), n)


def spelled_labels(n: int, h: Integers) -> Integers | None:
    """The only labels that can have these counts under `detecting_matrix(n)`, or None.

    They fit if any labels do.
    """
    a, low = _items(n)
    m, sums = len(h), _alternating_sums(h)
    starts, members = (
        np.searchsorted(a, np.arange(m + 2)).tolist(),
        np.zeros((n, h.shape[1]), np.int64),
    )
    every, low = np.arange(m + 1, dtype=np.int16), low.astype(np.int16)
    # What an item adds to a sum, by the bits that the two share: its subsets of odd size.
    adds = (1 << np.bitwise_count(every).astype(int) >> 1).astype(float)
    places = np.arange(m.bit_length())[:, None]
    for number in range(m, 0, -1):
        own = slice(starts[number], starts[number + 1])
        members[own] = found = sums[number] >> places[: own.stop - own.start] & 1
        subsets = (every[:number] & ~number == 0).nonzero()[0]
        added = adds.take(subsets[:, None] & low[own]).dot(found.astype(float))
        sums[subsets] = sums.take(subsets, axis=0) - added
    return members.argmax(axis=1) if (members.sum(axis=1) == 1).all() else None


def _alternating_sums(h: Integers) -> Integers:
    """Row a sums the pools b within a, with + where b has an odd number of bits and − elsewhere."""
    numbers = np.arange(len(h) + 1)
    signs = np.where(np.bitwise_count(numbers) % 2, 1, -1)
    sums = signs[:, None] * np.vstack([np.zeros_like(h[:1]), h])
    for bit in 1 << np.arange(len(h).bit_length()):
        having = numbers[numbers & bit > 0]
        sums[having] += sums[having - bit]
    return np.asarray(sums)
