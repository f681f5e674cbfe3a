"""The kinds of design, a file to each. Start at `individual.py`, the simplest.

The quick ones come first in FAMILIES, so that the others have something to beat.
"""

from hqp_verify.lab.planning.families import detecting, individual, random, sparse

FAMILIES = {
    family.name: family
    for family in (detecting.FAMILY, sparse.FAMILY, random.FAMILY, individual.FAMILY)
}
