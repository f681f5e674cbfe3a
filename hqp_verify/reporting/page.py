"""The report: one HTML page with its figures and formulas inside it."""

import base64
import importlib.metadata
import importlib.resources
import platform
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from hqp_verify import __version__
from hqp_verify.checking.claims.paper_map import COVERAGE
from hqp_verify.checking.claims.runner import Outcome, check_all
from hqp_verify.decoding.experiments.executors import in_parallel, local_processes
from hqp_verify.decoding.experiments.phase_diagram import phase_cells, phase_diagram
from hqp_verify.decoding.experiments.simulation import simulate
from hqp_verify.decoding.experiments.sweeps import CellResult, sweep
from hqp_verify.reporting.canvas import render
from hqp_verify.reporting.noise_figures import baseline_cells, baseline_figure
from hqp_verify.reporting.run_figures import phase_figure, simulation_figure
from hqp_verify.reporting.tables import compute_tables
from hqp_verify.reporting.tabulation.formats import PrintedTable
from hqp_verify.runtime.threads import usable_cores

PHASE_POINTS = 20
# As in κ*_sym and f(X)_rr, but not in se_map.
_SUBSCRIPT = re.compile(r"(?<![a-z]{2})_(?:([A-Za-z]+)|\(([^)]+)\))")
_LIBRARIES = (
    "numpy",
    "scipy",
    "mpmath",
    "python-flint",
    "sympy",
    "hypothesis",
    "numba",
    "matplotlib",
)
_CAPTIONS = {
    "phase-diagram": (
        "Above the white curve the error falls to 0 as n grows, and below it to what SE "
        "predicts. This is the paper's Figure 1, for two categories in proportions p and 1 − p, "
        "redrawn with our variant of AMP."
    ),
    "agreement": "Single runs of the paper's AMP follow SE, below and above the threshold.",
    "staircase": (
        "The limit of SE falls in two steps, and reaches 0 before the paper's sufficient κ*."
    ),
    "simplex": "The true threshold for three categories, interpolated between computed points.",
    "cascade": "Three categories are recovered in one jump only if the two rarest are alike.",
    "noise": "With noisy counts: where a small error is easy, hard or impossible to reach.",
    "sums": "A pool that reports one sum tells less than its histogram, so more are needed.",
    "baseline": "AMP follows SE. The convex baseline has the larger error.",
    "wave": "On a coupled design, two waves of decoded labels travel inward from the ends.",
    "thresholds": "The symmetric and binary thresholds.",
    "curves": "The curves whose suprema are the thresholds.",
}
_KINDS = {
    "error": "not as on record",
    "refuted": "refuted",
    "corrected error": "errors, repaired",
    "corrected gap": "gaps in proofs, repaired",
    "corrected slip": "slips of the pen",
    "answered": "answered",
    "holds remark": "hold, with a remark",
    "holds": "hold",
    "holds beyond": "hold, beyond the paper",
    "open": "open",
    "cited": "cited",
}
# A headline is shown only if its claim came out as on record in this run.
_FINDINGS = {
    "se-equations": (
        "The paper's central picture stands: in simulation, AMP follows state evolution."
    ),
    "amp-sums": "To implement AMP, sum over all items and pools, and not over a pool's members.",
    "limit-mse": "The limiting MSE in the binary and symmetric cases lacks a factor κ.",
    "table": "The table of κ*_sym is right to 0.01. Three entries are off in their last digit.",
    "kappa-necessary": "The paper asks whether its condition κ > κ* is necessary. It is not.",
    "general-cascade": (
        "A cascade of thresholds occurs from the uninformative start, not only from matchings."
    ),
    "half-is-hardest": (
        "Two equal categories are the hardest pair, at κ* = 0.47951597…. Coq has checked both "
        "from equation (14). Our other results rest on written proofs and ball arithmetic."
    ),
    "universal-bound": "0.48n random pools suffice for SE whatever π is, by a written proof.",
    "noisy-jump": "With a little noise in the counts, SE still has a sharp threshold.",
    "coupled-se": "Spatially coupled designs recover every label below the paper's threshold.",
    "coupled-saturates": "With noise, their threshold approaches that of the best estimator.",
    "large-d-constant": (
        "The constant in Proposition 6 is 2, by a written proof that no machine has checked."
    ),
}


@dataclass(frozen=True)
class Contents:
    outcomes: list[Outcome]
    tables: list[PrintedTable]
    pictures: dict[str, bytes]
    thorough: bool = False


def gather(thorough: bool) -> Contents:
    """Compute everything that the page shows, on one pool of processes."""
    with local_processes(min(usable_cores(), 8)) as pool:
        outcomes, (tables, pictures) = check_all(thorough, pool), compute_tables(True, pool)
        # The linear programs are the longest runs, so they go first.
        baseline = baseline_cells()
        runs = sweep([*baseline, *phase_cells(points=PHASE_POINTS)], executor=pool)
        jobs: dict[str, Callable[[], bytes]] = {
            "baseline": partial(_baseline, runs[: len(baseline)]),
            "agreement": _agreement,
            "wave": _wave,
            "phase-diagram": partial(_phases, runs[len(baseline) :]),
        }
        pictures |= dict(zip(jobs, in_parallel([*jobs.values()], "Figures", pool), strict=True))
    return Contents(outcomes, tables, pictures, thorough)


def _agreement() -> bytes:
    runs = (simulate(10_000, "2,1,1", k, method="paper", max_iterations=20) for k in (0.3, 0.42))
    return render(simulation_figure(*runs))


def _wave() -> bytes:
    return render(simulation_figure(simulate(24_000, "1,1", 0.37, coupling=(4, 24))))


def _baseline(runs: list[CellResult]) -> bytes:
    return render(baseline_figure(runs))


def _phases(runs: list[CellResult]) -> bytes:
    return render(phase_figure(phase_diagram(runs)))


def _kind(outcome: Outcome) -> str:
    """Name the row of the table of verdicts to which a claim belongs."""
    if not outcome.as_recorded:
        return "error"
    if outcome.verdict == "corrected":
        return f"corrected {outcome.severity}"
    if outcome.verdict == "holds" and (outcome.beyond_paper or outcome.remark):
        return "holds beyond" if outcome.beyond_paper else "holds remark"
    return str(outcome.verdict)


def render_page(contents: Contents) -> str:
    """Fill in the HTML template. All text is escaped, and formulas become MathML."""
    import jinja2
    from latex2mathml.converter import convert
    from markupsafe import Markup, escape

    def with_subscripts(value: object) -> Markup:
        if isinstance(value, Markup):
            return value
        return Markup(_SUBSCRIPT.sub(r"<sub>\1\2</sub>", str(escape(value))))

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, finalize=with_subscripts
    )
    environment.filters["mathml"] = lambda latex: Markup(convert(latex, display="block"))
    source = importlib.resources.files(__package__).joinpath("page.html").read_text("utf-8")
    expected = {outcome.id: outcome for outcome in contents.outcomes if outcome.as_recorded}
    return environment.from_string(source).render(
        contents=contents,
        findings=[(text, expected[id]) for id, text in _FINDINGS.items() if id in expected],
        groups=[
            (kind.split()[0], title, ids)
            for kind, title in _KINDS.items()
            if (ids := [outcome.id for outcome in contents.outcomes if _kind(outcome) == kind])
        ],
        figures=[
            (caption, base64.b64encode(contents.pictures[name]).decode())
            for name, caption in _CAPTIONS.items()
            if name in contents.pictures
        ],
        versions={"hqp-verify": __version__, "Python": platform.python_version()}
        | {name: importlib.metadata.version(name) for name in _LIBRARIES},
        coverage=COVERAGE,
        phase_points=PHASE_POINTS,
    )
