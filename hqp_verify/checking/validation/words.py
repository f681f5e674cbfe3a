"""The words of headings, labels and captions, and what each suggests."""

import re

from hqp_verify.model.options import MODEL_OPTIONS, OPTIONS

# The values that pools sum. A column of claims may have the same heading, so no word sets this.
VALUES = "values"
_OF_QUESTIONS = [name for name in OPTIONS if name not in (VALUES, "n", "sigma")]
# Authors mean many things by σ, so only our own heading for it sets the noise.
TAN_SIGMA = OPTIONS["sigma"].key
INPUTS = (*_OF_QUESTIONS, TAN_SIGMA, "width", "length")
# The quantities that one word or compound names by itself.
FIGURES: tuple[str, ...] = (
    "accuracy",
    "correlation",
    "false_positive",
    "false_negative",
    "success",
    "value_mse",
)
FIGURES += "gamma_low", "gamma_optimal", "load"
_WORDS = {
    "p": "p prevalence",
    "d": "d categories",
    "pi": "pi proportions proportion prior shares",
    "pairs": "pair pairs",
    "kappa": "kappa",
    "noise": "noise Δ delta",
    "coupling": "coupling",
    "width": "ω omega width",
    "length": "λ lambda length",
    "step": "t step steps iteration iterations iter",
    "size": "n items",
    "alpha": "α alpha",
    TAN_SIGMA: "tansigma",
    "load": "load",
    # Measures of noise that are not Δ.
    "sigma": "σ sigma snr counterror",
    "variance": "variance",
    "quantity": "quantity quantities",
    "value": "value values claim claimed",
    "threshold": "threshold thresholds star * transition",
    "critical": "critical c crit",
    "mse": "mse",
    "accuracy": "accuracy",
    "correlation": "correlation",
    "false_positive": "fpr",
    "false_negative": "fnr",
    "success": "success",
    "value_mse": "valuemse",
    "gamma_low": "gammalow",
    "gamma_optimal": "gammaopt",
    "below": "below",
    "above": "above",
    "sym": "sym symmetric",
    "binary": "binary bin",
    "matching": "matching rs",
    "general": "general",
    "sufficient": "sufficient suff",
    "kappa_optimal": "optimal opt",
    "kappa_stable": "stable",
    "amp": "amp",
    "se": "se",
    "theory": "theory theoretical predicted prediction predictions pred ours paper exact computed "
    "asymptotic analytic analytical numerical rounded hermite quadrature",
    "measured": "simulated simulation simulations sim empirical emp measured observed obs "
    "experiment experiments experimental exp montecarlo mc average averaged avg mean median "
    "estimated finite",
    "noisy": "noisy",
    "noiseless": "noiseless",
    "unknown_law": "unknownlaw",
    "coupled": "coupled",
    "uncoupled": "uncoupled",
    "unequal": "unequal skewed nonuniform unbalanced imbalanced",
    "tolerance": "tol tolerance",
    "spread": "± error err uncertainty",
    "stderr": "stderr sem sd std stdev stddev",
    "method": "method algorithm decoder estimator design model scheme approach",
    # Other methods, models and measures, which we do not compute.
    "foreign": "lp lasso convex cvx relaxation bp iht ml map informationtheoretic lowerbound "
    "upperbound sparse mismatched approximation approx ratio zeroone hamming rmse nmse "
    "normalised normalized db log ln",
    "aside": "time runtime seconds sec ms memory runs trials seed seeds setting settings parameter "
    "parameters note notes remark remarks comment comments name label diff difference gap rel "
    "relative abs",
    "filler": "of the a at for with in and by our number level limit limiting final fixed point "
    "spatially spatial counts case equal uniform phase sampling rate table no x",
}
# An input for which authors have no words of their own is known by the heading that we give it.
_HEADINGS = {name: OPTIONS[name].key for name in _OF_QUESTIONS if name not in _WORDS}
_WORDS |= {name: key.replace("_", "") for name, key in _HEADINGS.items()}
TAGS = {word: tag for tag, words in _WORDS.items() for word in words.split()}
_COMPOUNDS = {
    r"law (is )?unknown|unknown law": "unknownlaw",
    **{
        key.replace("_", "[ _]").replace("pi", "(pi|π)"): _WORDS[name]
        for name, key in _HEADINGS.items()
        if "_" in key
    },
    r"tan(['’]s |_)(σ|sigma)": "tansigma",
    r"(optim\w*|opt|stable)[ _]load": "ratio",
    r"(load ?)?(\b1 ?/ ?(κ|kappa)\^?\*|(κ|kappa)\^?\*\^-1)|max(imum|imal)?\.? load": "load",
    r"every jump": "remark",
    r"mean[- ]squared?[- ]errors?": "mse",
    r"value[ _]mse": "valuemse",
    r"false[-_ ]positives?([-_ ]rate)?": "fpr",
    r"false[-_ ]negatives?([-_ ]rate)?": "fnr",
    r"(γ|gamma)[ _]?low": "gammalow",
    r"(γ|gamma)[ _]?opt(imal)?": "gammaopt",
    r"(share )?of \d+ runs( of [\w-]+)?|its 95% interval": "measured",
    r"\+/-": "±",
    r"state[- ]evolution": "se",
    r"(approximate )?message[- ]passing": "amp",
    r"standard (error|deviation)|\bs\.[ed]\.|std\.? ?(err(or)?|dev)": "stderr",
    r"with and without noise": "noise",
    r"(no|without|zero) noise|noise[- ]free|exact counts": "noiseless",
    r"(no|without) (spatial )?coupling|\bi\.?i\.?d\b": "uncoupled",
    r"count[ _]error|noise (sd|std)": "counterror",
    r"monte[- ]carlo": "montecarlo",
    r"information[- ]theoretic(al)?|(?-i:\bIT\b)": "informationtheoretic",
    r"(lower|upper) bounds?": "lowerbound",
    r"\b0[-–/]+1 (loss|error)|(label|classification) errors?|error rates?": "zeroone",
    r"sampling ratio": "sampling",
    r"non-uniform": "nonuniform",
    r"this (work|paper)": "ours",
    r"(=|\b)m ?/ ?n\b|pools per item|κ|kappa(mn)?": "kappa",
    r"π": "pi",
    r"(?-i:Δ)": "Δ",
}
# An option of the model that has no words of its own is known by its heading.
_MENTIONS = {
    name: rf"\b({'|'.join(option.words or [option.key.replace('_', '')])})\b"
    for name, option in OPTIONS.items()
    if option.words or name in MODEL_OPTIONS
}


def words_of(text: str) -> list[str]:
    """Split text into lower-case words. Δ keeps its case, since some authors use δ for m/n."""
    for pattern, word in _COMPOUNDS.items():
        text = re.sub(pattern, f" {word} ", text, flags=re.I)
    found = re.findall(r"[^\W\d_]+|\d+|[*±]", text)
    return [word if word == "Δ" else word.lower() for word in found]


def options_mentioned(text: str) -> set[str]:
    """The options of which a text says, by their headings or in other words, that they are set."""
    words = " ".join(words_of(text))
    return {name for name, pattern in _MENTIONS.items() if re.search(pattern, words)}
