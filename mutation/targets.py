"""The formulas to mutate, what should notice, and the survivors that are accounted for."""

import tomllib
from pathlib import Path

FORMULAS, BOUNDS = "tests/trusted/test_formulas.py", "tests/trusted/test_bounds.py"
MAP, STEPS = "tests/theory/fmap/test_se_map.py", "tests/decoding/algorithms/test_steps.py"
AMP, WAVES = "tests/decoding/algorithms/test_amp.py", "tests/theory/thresholds/test_coupling.py"
SMALL = "tests/decoding/algorithms/test_small_designs.py"
PLAIN = "tests/theory/thresholds/test_against_plain_se.py"
MEASURED, ACCOUNT = "tests/model/test_measurements.py", "tests/lab/recovery/test_account.py"
SCORES, WIDER = "tests/lab/planning/test_scores.py", "tests/theory/evolution/test_wider.py"
VERDICTS, EVIDENCE = (
    "tests/checking/validation/test_verdicts.py",
    "tests/checking/validation/test_evidence.py",
)
LANDSCAPE, FORMS = (
    "tests/theory/thresholds/test_landscape.py",
    "tests/lab/reading/test_ordinary_forms.py",
)
STATEMENTS = "tests/trusted/test_statements.py"
LIMITS = "tests/trusted/test_errors_and_jumps.py"
RULES, TAILS = "tests/trusted/test_rules.py", "tests/trusted/test_tails.py"
TABULATE = "tests/reporting/tabulation/test_tabulate.py"

# A file, its functions that hold formulas, and the tests or claims to try, quickest first.
TARGETS = [
    (
        "trusted/intervals.py",
        "point common has_one_sign at_least plus minus times quotient least greatest rising log "
        "log_ratio sqrt exp absolute sign power",
        [RULES, STATEMENTS, TAILS],
    ),
    (
        "trusted/known.py",
        "corners rarer _entropy _gamma_optimal Known.symmetric Known.of_two Known._pair "
        "Known.of_equal Known.of_counts Known.of_sum _scaled",
        [STATEMENTS],
    ),
    (
        "trusted/known.py",
        "binary_ratio _chord Known.slope Known.bend Known.symmetric_ratio Known.of_slopes "
        "Known.of_bends",
        [TAILS],
    ),
    ("trusted/ratios.py", "binary symmetric _chance", [TAILS]),
    (
        "trusted/tails.py",
        "Tail.__init__ Tail.flat Tail._from_its_arguments Tail._sum Tail._logarithm "
        "Tail._keeps_whole _length _sharper",
        [TAILS],
    ),
    (
        "trusted/goals.py",
        "Goal.has_no_point Cut.halves Enclose.span Near.leaves Face.leaves Use.leaves Use.rest "
        "facts fails",
        [RULES, STATEMENTS],
    ),
    (
        "trusted/enclosing.py",
        "Margin.holds Margin.fails Enclosing._narrowed _without_scale",
        [RULES],
    ),
    ("trusted/algebra.py", "_slope _in_logarithms_of_primes _plus _times", [RULES]),
    (
        "trusted/functions.py",
        "_product_slopes _power_slopes _max_slopes _entropy_of _pair _hardest_pair _variance",
        [RULES, TAILS],
    ),
    ("trusted/statements.py", "region", [RULES]),
    (
        "trusted/limits.py",
        "error_at error_of_guessing Limit.verify LastJump.verify _ratios error_between "
        "jump_between",
        [LIMITS],
    ),
    ("trusted/one_curve.py", "_variance _curves error threshold", [LIMITS]),
    ("trusted/cover.py", "turning_bound", [LIMITS]),
    ("trusted/sums.py", "_impurity", [LIMITS]),
    ("trusted/functions.py", "_shares _of_guessing _raises_the_error", [LIMITS]),
    ("trusted/balls.py", "up_to within ends _rational aliasing gaussian_tails", [FORMULAS, BOUNDS]),
    (
        "trusted/cover.py",
        "derivative_constant monotone_bound parabola_bound interpolation_error tail_bound",
        [FORMULAS],
    ),
    (
        "trusted/weights.py",
        "pair_bound Axis.__init__ Axis.relative Axis.tails Axis.nodes Axis.weights pair_weight "
        "_triangle triple_weight "
        "_with_errors map_weights _plan",
        [FORMULAS],
    ),
    (
        "trusted/curves.py",
        "PairCurve.at_zero SymmetricCurve.scale SymmetricCurve.m",
        [FORMULAS],
    ),
    (
        "trusted/symmetric.py",
        "error_probability _gumbel _whole _smooth _left_tail _right_tail",
        [FORMULAS],
    ),
    ("trusted/curves.py", "NoisyCurve.at_zero NoisyCurve.m", ["tests/trusted/test_obligations.py"]),
    ("trusted/resistances.py", "exact_resistances", [FORMULAS]),
    (
        "trusted/chains.py",
        "laplacian uninformative projector is_trapped rayleigh_ratio",
        [FORMULAS],
    ),
    (
        "trusted/bounds.py",
        "Bounds.__init__ Bounds.pair Bounds._below Bounds._above Bounds.steps Bounds.is_tight",
        [FORMULAS],
    ),
    (
        "trusted/obligations.py",
        "_in_range values CoverCell.is_below Supremum.verify Jump.verify Witness.verify "
        "Chain.verify SufficientBound.verify Consequences.verify",
        ["tests/trusted/test_obligations.py"],
    ),
    ("trusted/obligations.py", "Peak.verify Dip.verify", ["tests/trusted/test_peak.py"]),
    (
        "decoding/algorithms/posterior.py",
        "softmax floored_inverse _plane _floored_inverse_in_a_plane covariances",
        [STEPS, AMP],
    ),
    ("decoding/algorithms/paper_amp.py", "paper_amp _eta", [STEPS]),
    (
        "decoding/algorithms/centred.py",
        "CentredDesign.__init__ CentredDesign.sum_over_items CentredDesign._sum "
        "CentredDesign._weighed",
        [STEPS],
    ),
    (
        "decoding/algorithms/amp.py",
        "amp _probabilities _BandPools.__init__ _BandPools.update _BandPools.fields "
        "_BandPools._variance _BandPools._weigh _BandPools._centred",
        [STEPS, AMP, SMALL, "tests/decoding/experiments/test_wider.py -k gamp"],
    ),
    ("decoding/algorithms/trends.py", "centring _trends", [STEPS, AMP]),
    ("theory/evolution/four_matrices.py", "full_state_evolution", ["tests/theory/evolution"]),
    ("theory/evolution/result.py", "Evolution.mse Evolution.block_mse", ["tests/theory/evolution"]),
    ("theory/evolution/dynamics.py", "evolve _own_errors _start", ["tests/theory/evolution"]),
    (
        "theory/evolution/chain.py",
        "received _weights _parallel_sums mirrored",
        ["tests/theory/evolution", WAVES],
    ),
    (
        "model/graphs.py",
        "laplacian edge_weights positions limit_matrix",
        ["tests/model/test_graphs.py", MAP],
    ),
    (
        "theory/fmap/shared_trapezoid.py",
        "grid_axes grid_weights",
        ["tests/theory/fmap/test_methods.py"],
    ),
    ("theory/fmap/shared_sobol.py", "sampled_weights", ["tests/theory/fmap/test_methods.py"]),
    (
        "theory/fmap/pair_trapezoid.py",
        "pair_integrand _trapezoid_weight _log_sum _last_axis_sum",
        ["tests/theory/fmap/test_methods.py"],
    ),
    (
        "theory/fmap/independent_noise.py",
        "_gumbel independent_weights",
        ["tests/theory/fmap/test_methods.py"],
    ),
    (
        "theory/thresholds/curves/search.py",
        "_centre _climb",
        ["tests/theory/thresholds/test_steps.py"],
    ),
    (
        "theory/thresholds/matrices/cascade.py",
        "_by_formula _transition",
        ["tests/theory/thresholds/test_steps.py"],
    ),
    (
        "theory/thresholds/curves/landscape.py",
        "Landscape.kappa Landscape.critical_noise Landscape.mse _distant_pair",
        [f"{PLAIN} -k tiny", "tests/theory/thresholds/test_noise.py"],
    ),
    (
        "theory/thresholds/matrices/edges.py",
        "TiedEdges.branch",
        [f"{PLAIN} -k jumps_over", f"{PLAIN} -k search_goes_on"],
    ),
    ("theory/thresholds/coupled/chains.py", "of_curve", [WAVES]),
    ("theory/thresholds/coupled/waves.py", "scalar_chain matrix_chain", [WAVES]),
    (
        "theory/thresholds/matrices/bounds.py",
        "_outward Knots._against_the_rest",
        ["tests/theory/thresholds/test_bounds.py"],
    ),
    (
        "theory/thresholds/matrices/folds.py",
        "sufficient _rarest_tail _eigenvalue_tail _fixed_points",
        ["tests/theory/thresholds/test_steps.py"],
    ),
    (
        "theory/thresholds/matrices/edges.py",
        "TiedEdges.__init__ TiedEdges.expand TiedEdges.average",
        ["tests/theory/thresholds/test_steps.py"],
    ),
    (
        "lab/sequencing/model.py",
        "Sequencing.rate Sequencing.log_likelihood Sequencing._best_rate chance_at_any_rate",
        ["tests/lab/sequencing/test_model.py"],
    ),
    ("model/measurements/lattice.py", "Lattice.greatest Lattice.holds Lattice.totals", [MEASURED]),
    ("model/priors.py", "hardy_weinberg", [MEASURED]),
    ("model/proportions.py", "gamma_optimal _entropy", [f"{LANDSCAPE} -k gamma"]),
    (
        "theory/evolution/step.py",
        "EvolutionStep.noise_after",
        [WIDER, "tests/theory/test_readings.py"],
    ),
    ("model/measurements/law_information.py", "_Blurred._information", [f"{WIDER} -k fisher"]),
    ("theory/evolution/potential.py", "potential", [f"{LANDSCAPE} -k potential"]),
    ("lab/recovery/parts.py", "force _narrowed least_values", [ACCOUNT]),
    ("lab/recovery/noisy.py", "_Noisy.merged _Noisy.fit", [ACCOUNT]),
    ("lab/recovery/repeats.py", "Repeats.means", [ACCOUNT]),
    ("lab/planning/trials.py", "Candidate.count_error Candidate.run hardest_first", [SCORES]),
    ("lab/planning/result.py", "Plan.share_found Plan.share_false", [SCORES]),
    ("model/numbers.py", "success_interval", [SCORES]),
    ("lab/planning/plan.py", "_commoner", [SCORES]),
    (
        "checking/validation/claimed.py",
        "Claimed.value Claimed.unit Claimed.verdict",
        [f"{VERDICTS} -k interval_by_hand", f"{VERDICTS} -k printed"],
    ),
    ("checking/validation/evidence.py", "on_evidence", [EVIDENCE]),
    ("checking/claims/registry.py", "verdict", ["tests/checking/claims/test_claims.py -k checks"]),
]

# Faults that a person might write, each of which every claim or test named must notice on its own.
PLANTED = [
    (
        "decoding/algorithms/paper_amp.py",
        "α fixed at ½",
        "problem.pi, problem.alpha",
        "problem.pi, 0.5",
        ["se-equations", "alpha-drops-out", "figure-1", "amp-sums"],
    ),
    (
        "decoding/algorithms/paper_amp.py",
        "a stray factor 4α(1 − α)",
        "V = A_bar_squared",
        "V = 4 * alpha * (1 - alpha) * A_bar_squared",
        ["se-equations", "alpha-drops-out", "variance-forms"],
    ),
    (
        "decoding/algorithms/paper_amp.py",
        "the Onsager term 10 % too small",
        "- _times(V, score)",
        "- 0.9 * _times(V, score)",
        ["limit-mse", "se-equations"],
    ),
    (
        "decoding/algorithms/paper_amp.py",
        "the Onsager term 10 % too large",
        "- _times(V, score)",
        "- 1.1 * _times(V, score)",
        ["limit-mse", "se-equations"],
    ),
    (
        "decoding/algorithms/amp.py",
        "our Onsager term 10 % too small",
        "update += variance.dot(",
        "update += 0.9 * variance.dot(",
        ["our-amp"],
    ),
    (
        "theory/thresholds/matrices/folds.py",
        "the sufficient κ* times 10",
        "Maximum(t * top,",
        "Maximum(10 * t * top,",
        ["sufficient-kappa"],
    ),
    (
        "theory/evolution/four_matrices.py",
        "X = (D − Q)/κ",
        "(D - M - M.T + Q + floor)",
        "(D - Q + floor)",
        ["se-equations"],
    ),
    (
        "theory/thresholds/curves/exact.py",
        "κ*_sym times 1.3 for d > 10",
        "kappa=public(peak.kappa,",
        "kappa=public(peak.kappa * Fraction(13 if getattr(curve, 'd', 0) > 10 else 10, 10),",
        ["symmetric-sharp", "proposition-6", "large-d-constant"],
    ),
    (
        "theory/thresholds/curves/landscape.py",
        "d² pairs",
        "curve.d * (curve.d - 1)",
        "curve.d**2",
        [PLAIN],
    ),
    (
        "theory/thresholds/curves/landscape.py",
        "a wrong centre",
        "mp)) / 2\n    # The trap",
        "mp))\n    # The trap",
        [PLAIN],
    ),
    (
        "theory/thresholds/coupled/chains.py",
        "no spread",
        "2 * float(np.ptp(heights))",
        "0.0",
        [PLAIN],
    ),
    ("checking/claims/printed.py", "a printed entry changed", '4: ".34"', '4: ".33"', ["table"]),
    ("checking/claims/printed.py", "a misrounded entry mended", '7: ".24"', '7: ".25"', ["table"]),
    (
        "lab/recovery/noisy.py",
        "one count taken for two",
        "replace(self.measured, h=self.h), error * self.spread",
        "replace(self.measured, h=self.h), error",
        [ACCOUNT],
    ),
    (
        "lab/recovery/account.py",
        "no retest above 0.99",
        "(exact | (chances",
        "((chances",
        [ACCOUNT],
    ),
    (
        "checking/validation/verdicts.py",
        "two readings corrected",
        "corrected=None, cert",
        "cert",
        [EVIDENCE],
    ),
    (
        "lab/planning/check_pools.py",
        "a redraw past the limit on an item's pools",
        "(pools.sum(axis=0) <= room).all() and ",
        "",
        ["tests/lab/planning/test_families.py -k redrawn"],
    ),
    ("checking/validation/evidence.py", "one digit counts whole", "else 0.5", "else 1", [EVIDENCE]),
    ("lab/reading/names.py", "O is not 0", '(?=\\d)", "0"', '(?=\\d)", "o"', [FORMS]),
    ("lab/reading/guessing/oddities.py", "twins refused", " and not share_a_pool", "", [FORMS]),
    (
        "lab/reading/guessing/oddities.py",
        "any diluent dropped",
        "outliers if is_",
        "strangers if is_",
        [FORMS],
    ),
    (
        "lab/reading/guessing/literal.py",
        "a copy of the results kept",
        "not any(copies)",
        "True",
        [FORMS],
    ),
    ("reporting/tabulation/measurements.py", "a biased SD", "ddof=1", "ddof=0", [TABULATE]),
    (
        "reporting/tabulation/measurements.py",
        "the seed ignored",
        "runs.seed * 10**6",
        "0",
        [TABULATE],
    ),
    (
        "reporting/tabulation/predictions.py",
        "a chance rounded to 1",
        "if is_a_chance and",
        "if 0 and",
        [TABULATE],
    ),
    (
        "theory/thresholds/landscape/completeness.py",
        "any three fixed points called complete",
        "if are_confirmed and count == 3",
        "if count == 3",
        [LANDSCAPE],
    ),
    (
        "theory/thresholds/landscape/completeness.py",
        "a lone fixed point called complete",
        " and kappa > _certified_threshold(model)",
        "",
        [LANDSCAPE],
    ),
]

_LISTED = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text("utf-8"))
SURVIVORS = {
    name: entry["reason"] for entry in _LISTED.get("group", []) for name in entry["mutants"]
}
