"""Figures without pyplot, so that a caller's matplotlib backend is left alone."""

import io
import math
import statistics
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from hqp_verify.errors import InputError
from hqp_verify.runtime.storage import PathLike, check_writable, write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which readers with colour blindness can tell apart, and three more.
_OKABE_ITO = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000"
COLOURS = (*_OKABE_ITO, "#882255", "#999933", "#332288")
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
MARKERS, _DASHES = "osD^vPX<>p*", ("-", "--", ":", "-.")
_MOST_INSIDE = 6


def curve_style(number: int) -> dict[str, Any]:
    """The marker and the dashes of a picture's curve. The dashes change when the colours repeat."""
    dashes = _DASHES[number // len(COLOURS) % len(_DASHES)]
    return {"marker": MARKERS[number % len(MARKERS)], "linestyle": dashes}


def panels(count: int, width: float = 5.2, height: float = 3.9) -> tuple["Figure", list[Any]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * count, height), layout="constrained")
    axes = list(figure.subplots(1, count, squeeze=False)[0])
    for ax in axes:
        ax.set_prop_cycle(color=COLOURS)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def add_legend(ax: Any) -> None:
    """Name what has a label. A long legend stands beside the axes, where it covers no curve."""
    count = len(ax.get_legend_handles_labels()[1])
    if count > _MOST_INSIDE:
        ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    elif count:
        ax.legend(frameon=False)


def picture_format(path: PathLike) -> str:
    """The format that the path asks for. Call it before the computation, to refuse early."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in ("png", "svg", "pdf"):
        raise InputError(f"cannot draw into {path}: the name must end in .png, .svg or .pdf")
    check_writable(path)
    return suffix


def render(figure: "Figure", file_format: str = "png") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=130)
    return buffer.getvalue()


def save(figure: "Figure", path: PathLike) -> None:
    write_bytes(path, render(figure, picture_format(path)))


def scale_for(values: Iterable[float]) -> Literal["log", "linear"]:
    """A logarithmic scale for positive values that span decades and crowd at the low end."""
    finite = sorted(value for value in values if math.isfinite(value))
    if not finite or finite[0] <= 0:
        return "linear"
    is_crowded = finite[-1] > max(50 * finite[0], 5 * statistics.median(finite))
    return "log" if is_crowded or finite[-1] > 1000 * finite[0] else "linear"
