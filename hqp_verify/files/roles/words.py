"""The words that suggest a role, and what a heading made of them says."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

# What a column holds. Where a heading has words of several kinds, the first listed here wins.
KINDS = {
    "instrument": "ct cts cq cqs cp cps crt dct ddct δct δδct cycle cycles od rfu load titer titre "
    "fluorescence absorbance intensity copies",
    "volume": "volume vol μl ul nl ml microliters microlitres volumen",
    "flag": "included include used done transferred success status",
    "remark": "note notes remark remarks comment comments date time timestamp operator technician "
    "user initials run batch type class tip tips flag qc description concentration conc "
    "dilution percent rate ratio fraction prevalence % unnamed age sex replicate rep",
    "positives": "pos positive positives positiv positif positifs positivos infected carriers",
    "negatives": "neg negative negatives negativ négatif négatifs negatif negativos",
    "size": "size total totals sum summe gesamt tested σ",
    "result": "count counts result results value values outcome outcomes readout",
    "place": "well wells position location slot address coordinate coordinates",
    "row": "row rows",
    "column": "col column columns",
    "plate": "plate plates rack labware tray box platte",
    "name": "id ids name names barcode barcodes label labels identifier code tube tubes test "
    "tests query queries index",
}
# Which of the two things it belongs to.
SIDES = {
    "pool": "pool pools destination dest dst target dispense to ziel",
    "item": "item items sample samples individual individuals member members specimen specimens "
    "subject subjects patient patients participant participants donor donors peptide peptides "
    "clone clones source src aspirate from probe proben quelle",
}
_FILLERS = "of in per the no nr num number n # grand transfer mean"
_OPPOSITES = {"positives": "negatives", "negatives": "positives"}
_KIND_OF = {word: kind for kind, words in KINDS.items() for word in words.split()}
_SIDE_OF = {word: side for side, words in SIDES.items() for word in words.split()}
_KNOWN = {*_KIND_OF, *_SIDE_OF, *_FILLERS.split()}
# C(t), and Ct with the Cyrillic letters that some instruments print for a subscript.
_CYCLE = re.compile(r"(?<![^\W\d_])[cс][ _]?[(\[]?([tтqp])[)\]]?(?![^\W\d_])", re.I)


@dataclass(frozen=True)
class Role:
    """What a heading says of its column: its `kind`, and whether its `side` is pools or items.

    A `pure` heading has only known words, as "Source Well" has and "Sample 3" has not.
    """

    kind: str | None = None
    side: str | None = None
    pure: bool = False

    @property
    def is_aside(self) -> bool:
        """Whether the column says something other than which item is in which pool."""
        return self.kind not in (None, "name", "place", "row", "column")


def words_in(text: str) -> list[str]:
    text = _CYCLE.sub(" ct ", unicodedata.normalize("NFKC", text[:200]))
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    words = re.findall(r"[^\W\d_]+|\d+|[%#]", apart)
    return [part for word in words for part in _compound(word)]


def _compound(word: str) -> list[str]:
    """Split a word such as "sampleid" into two known words, if it can be."""
    if word not in _KNOWN:
        for k in range(3, len(word) - 1):
            if word[:k] in _KNOWN and word[k:] in _KNOWN and word[k:] != "to":
                return [word[:k], word[k:]]
    return [word]


@lru_cache(4096)
def role_of(heading: str) -> Role:
    """Work out from the words of a heading what its column holds."""
    words = words_in(heading)
    kinds = {_KIND_OF.get(word) for word in words}
    sides = [_SIDE_OF[word] for word in words if word in _SIDE_OF]
    kind = next((kind for kind in KINDS if kind in kinds), None)
    negated = {_KIND_OF.get(b) for a, b in pairwise(words) if a in ("not", "non", "nicht")}
    if kind in _OPPOSITES and kind in negated:
        kind = _OPPOSITES[kind]
    counted = {"n", "#", "number", "no", "num"}.intersection(words[:1]) or kind == "result"
    if counted and "item" in sides and kind in (None, "result") and "result" not in words:
        kind = "size"
    # The last word is the thing itself, as in "Pool members", but not in "Samples in pool".
    side = sides[0 if {"in", "of", "per"} & set(words) else -1] if sides else None
    pure = bool(kind or side) and _KNOWN.issuperset(words)
    return Role(kind or ("name" if side else None), side, pure)


def is_total(cell: str) -> bool:
    role = role_of(cell.rstrip(":"))
    return role.kind == "size" and role.pure
