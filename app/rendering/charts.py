"""Matplotlib charts as SVG, each with a table of the same values."""

import base64
import io
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.simulation.tables import Table

# Okabe and Ito's palette, which stays distinct under colour blindness. Markers and dashes also tell series apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX<>"
INK, GREY = "#1f2a33", "#66737d"
POINTS = 20
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "maxmean",
    "text.parse_math": False,
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "#e6eaed",
    "legend.frameon": False,
    "lines.markersize": 4,
}
# Matplotlib's settings and font cache belong to the whole process.
_DRAWING = threading.Lock()
# The browser draws the text, with its own fonts.
warnings.filterwarnings("ignore", "Glyph .* missing from font")


class Chart(NamedTuple):
    caption: str
    svg: str
    table: Table

    @property
    def source(self) -> str:
        """As an image's address. There the SVG can run no script, and its styles need no leave from the page."""
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}"


def draw(paint: Callable[[Any], None], x_label: str, y_label: str, height: float = 3.2) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with _DRAWING, rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(6, height), layout="constrained")
        paint(figure.add_subplot(xlabel=x_label, ylabel=y_label))
        figure.savefig(
            svg := io.StringIO(), format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    text = svg.getvalue()
    return text[text.index("<svg") :]


def legend(axes: Any, handles: Sequence[Any], labels: Sequence[str], columns: int = 3) -> None:
    """Labels are passed by hand, since Matplotlib would drop a name that starts with an underscore."""
    axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def short(name: str, most: int = 24) -> str:
    """Long names often differ only at the end, so the middle goes. The table has them in full."""
    return name if len(name) <= most else f"{name[: most - 11]}…{name[-10:]}"


def series(number: int) -> dict[str, Any]:
    dashes = ("-", "--", ":")[number // len(COLOURS) % 3]
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)], "linestyle": dashes}


def checkpoints(patients: int) -> list[int]:
    return sorted({-(-patients * step // POINTS) for step in range(1, POINTS + 1)})


def allocation_chart(names: Sequence[str], arms: NDArray[np.int8]) -> Chart:
    sizes = checkpoints(arms.size)
    shares = np.array([np.bincount(arms[:size], minlength=len(names)) / size for size in sizes])

    columns = 2 if max(map(len, names)) > 10 else 4

    def paint(axes: Any) -> None:
        lines = [axes.plot(sizes, shares[:, arm], **series(arm))[0] for arm in range(len(names))]
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.locator_params(axis="x", integer=True)
        legend(axes, lines, [short(name) for name in names], columns)

    rows = [[f"{size:,}", *(f"{share:.3f}" for share in row)] for size, row in zip(sizes, shares, strict=True)]
    svg = draw(paint, "Patients enrolled", "Share of patients so far", 2.8 + 0.22 * -(-len(names) // columns))
    caption = "Each arm's share of all the patients enrolled so far."
    return Chart(caption, svg, Table("Allocation over time", ["Patients", *names], rows))
