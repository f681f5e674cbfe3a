"""Where each part of the paper is checked, and which claims rest on which."""

EQUATIONS = 29
STATEMENTS = (
    *("Proposition 1", "Proposition 2", "Proposition 3", "Theorem 4", "Lemma 5"),
    *("Proposition 6", "Lemma 7", "Figure 1", "Table"),
)


def _lists(table: dict[str, str]) -> dict[str, tuple[str, ...]]:
    return {key: tuple(names.split()) for key, names in table.items()}


# Every numbered equation and statement, and then the displays that have no number.
COVERAGE = _lists(
    {
        "(1)": "linear-form",
        "(2)": "linear-form",
        "(3)": "eta-normalised eta-jacobian",
        "(4)": "proposition-1 errors-agree",
        "(5)": "three-forms",
        "(6)": "three-forms",
        "(7)": "three-forms",
        "(8)": "eta-closed-form",
        "(9)": "limit-matrix",
        "(10)": "limit-bound",
        "(11)": "sufficient-kappa kappa-necessary",
        "(12)": "binary-reduction",
        "(13)": "binary-reduction binary-sharp",
        "(14)": "binary-forms binary-sharp",
        "(15)": "symmetric-forms symmetric-sharp",
        "(16)": "binary-forms matching-cascade",
        "(17)": "eta-closed-form",
        "(18)": "root-derivative",
        "(19)": "eta-derivative",
        "(20)": "bp-on-trees bp-with-many-pools",
        "(21)": "bp-on-trees bp-with-many-pools",
        "(22)": "bp-to-relaxed",
        "(23)": "bp-to-relaxed amp-sums",
        "(24)": "bp-to-relaxed amp-sums",
        "(25)": "bp-to-relaxed",
        "(26)": "bp-to-relaxed amp-inverses",
        "(27)": "bp-to-relaxed amp-inverses",
        "(28)": "bp-to-relaxed relaxed-to-amp",
        "(29)": "eta-normalised eta-jacobian",
        "Proposition 1": "proposition-1 nishimori-algebra nishimori-indices",
        "Proposition 2": "proposition-2 derivative-formula sum-of-squares",
        "Proposition 3": "proposition-3 effective-resistance",
        "Theorem 4": "theorem-4 polarisation",
        "Lemma 5": "lemma-5 lemma-5-index",
        "Proposition 6": "proposition-6 proposition-6-exponent proposition-6-uniform",
        "Lemma 7": "lemma-7",
        "Figure 1": "figure-1",
        "Table": "table",
        "§1, earlier results": "square-design information-bounds gamma-uniform designed-pools",
        "§2.1, AMP": "centring amp-sums amp-inverses amp-start",
        "§2.2, SE": "se-equations concentration gaussian-hypothesis alpha-drops-out se-is-exact",
        "§2.4, the errors": "errors-agree",
        "§3.1, the cone and 𝒜": "singular-extension continuity invariant-set",
        "§3.2 and §3.3, the limit": "limit-mse",
        "§3.4, a matched pair": "matching-dynamics",
        "§4": "hardness",
        "Appendix B, the rest": "complexity relaxed-to-amp",
        "Appendix C": "variance-forms cavity-index gaussian-hypothesis se-equations",
    }
)

# What the argument for each claim uses directly.
DEPENDS = _lists(
    {
        "gamma-uniform": "information-bounds",
        "hardness": "information-bounds se-equations",
        "centring": "linear-form",
        "bp-with-many-pools": "bp-on-trees",
        "bp-to-relaxed": "centring amp-sums amp-inverses eta-normalised",
        "relaxed-to-amp": "bp-to-relaxed eta-jacobian",
        "amp-start": "relaxed-to-amp",
        "variance-forms": "bp-to-relaxed",
        "gaussian-hypothesis": "variance-forms cavity-index",
        "se-equations": "gaussian-hypothesis concentration relaxed-to-amp",
        "alpha-drops-out": "se-equations",
        "nishimori-algebra": "eta-closed-form nishimori-indices",
        "proposition-1": "nishimori-algebra",
        "three-forms": "nishimori-algebra",
        "errors-agree": "se-equations proposition-1",
        "continuity": "singular-extension",
        "lemma-7": "eta-closed-form",
        "derivative-formula": "root-derivative eta-derivative lemma-7",
        "proposition-2": "derivative-formula sum-of-squares continuity",
        "invariant-set": "three-forms",
        "proposition-3": "effective-resistance singular-extension",
        "limit-matrix": "proposition-3",
        "limit-bound": "proposition-2 limit-matrix",
        "theorem-4": "limit-bound continuity polarisation",
        "sufficient-kappa": "invariant-set",
        "binary-reduction": "invariant-set",
        "binary-sharp": "binary-reduction binary-forms",
        "limit-mse": "errors-agree binary-sharp symmetric-sharp",
        "figure-1": "errors-agree binary-sharp",
        "lemma-5": "invariant-set lemma-5-index",
        "symmetric-sharp": "lemma-5 symmetric-forms",
        "table": "symmetric-forms",
        "proposition-6": "proposition-6-exponent proposition-6-uniform",
        "matching-dynamics": "proposition-3",
        "matching-cascade": "matching-dynamics binary-forms",
        "kappa-necessary": "sufficient-kappa limit-bound",
        "general-cascade": "theorem-4",
        "general-threshold": "theorem-4 proposition-3",
        "amp-cascade": "general-cascade se-equations",
        "our-amp": "se-equations",
        "universal-bound": "general-threshold",
        "entropy-bound": "general-threshold",
        "cascade-bounds": "general-threshold lemma-5",
        "one-peak": "binary-forms",
        "one-dip": "noisy-jump",
        "half-is-hardest": "binary-forms",
        "binary-concave": "binary-forms",
        "binary-every-p": "one-peak entropy-bound",
        "sym-falls": "symmetric-forms",
        "sym-every-d": "symmetric-forms entropy-bound",
        "three-categories": "theorem-4 matching-dynamics",
        "large-d-constant": "symmetric-forms",
        "coupled-se": "se-equations",
        "coupled-falls": "coupled-se",
        "coupled-saturates": "coupled-se noisy-jump",
        "values-invariance": "se-equations",
        "sum-needs-more": "values-invariance proposition-2",
        "knowledge-helps": "proposition-2",
        "wider-se": "se-equations",
        "noisy-se": "se-equations",
        "noisy-order": "proposition-1 proposition-2",
        "noisy-jump": "noisy-order binary-reduction",
        "noisy-smooth": "one-dip",
    }
)


def dependents(id: str) -> tuple[str, ...]:
    """The claims that rest on this one, directly or not, nearest first."""
    reached = [id]
    for current in reached:
        reached += [c for c, used in DEPENDS.items() if current in used and c not in reached]
    return tuple(reached[1:])
