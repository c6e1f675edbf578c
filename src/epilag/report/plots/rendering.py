"""From a drawn figure to the bytes of its files.

Matplotlib chooses ticks anew some forty times a figure and sets each label through mathtext, which is most of a
figure's cost. Here ticks are chosen once, and are plain text wherever they can be.
"""

import io
import math

from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator, ScalarFormatter

SUFFIXES = ("png", "pdf")
_PLAIN = (1e-3, 1e5)  # the sizes that are printed without a power of ten
_MIN_RELATIVE_WIDTH = (
    1e-4  # as a share of an axis's values. Any narrower, and it would show the solver's error as motion.
)


def render(figure: Figure) -> dict[str, bytes]:
    """The figure by file suffix."""
    canvas = FigureCanvasAgg(figure)
    for axes in figure.axes:
        for axis, automatic in ((axes.xaxis, axes.get_autoscalex_on()), (axes.yaxis, axes.get_autoscaley_on())):
            if automatic:
                _widen(axis)
            _fix_ticks(axis)
    ConstrainedLayoutEngine().execute(figure)
    figure.set_layout_engine(None)
    # The files hold no date and no version, so that the same figure gives the same bytes.
    png, pdf = io.BytesIO(), io.BytesIO()
    canvas.print_png(png, metadata={"Software": None})
    FigureCanvasPdf(figure).print_figure(
        pdf, format="pdf", metadata=dict.fromkeys(("CreationDate", "Creator", "Producer"))
    )
    return dict(zip(SUFFIXES, (png.getvalue(), pdf.getvalue()), strict=True))


def _widen(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    if high - low < _MIN_RELATIVE_WIDTH * abs(high):
        axis.set_view_interval(low - 0.05 * abs(low), high + 0.05 * abs(high))


def _fix_ticks(axis: Axis) -> None:
    if isinstance(axis.get_major_locator(), FixedLocator | NullLocator):
        return
    low, high = sorted(axis.get_view_interval())
    offered = log_ticks(low, high) if axis.get_scale() == "log" else axis.get_majorticklocs()
    ticks = [tick for tick in offered if low - 1e-9 * abs(low) <= tick <= high + 1e-9 * abs(high)]
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    if axis.get_scale() != "linear":
        sizes = [abs(tick) for tick in ticks if tick]
        plain = all(0.999 * _PLAIN[0] <= size < _PLAIN[1] for size in sizes)
        labels = {tick: f"{tick:g}".replace("-", "−") if plain else _power(tick) for tick in ticks}
        axis.set_major_formatter(lambda tick, _: labels[tick])
    elif not _PLAIN[0] * 10 <= max(abs(low), abs(high)) < _PLAIN[1]:
        formatter = ScalarFormatter(useOffset=False, useMathText=True)
        formatter.set_powerlimits((0, 0))
        axis.set_major_formatter(formatter)


def log_ticks(low: float, high: float) -> list[float]:
    """Round values that cover a logarithmic axis: not too many, and some even if it is short."""
    decades = math.log10(high) - math.log10(low)
    if decades < 0.8:
        return list(MaxNLocator(5).tick_values(low, high))
    stride = math.ceil(decades / 6)
    exponents = [e for e in range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1) if e % stride == 0]
    mantissas = (1, 2, 5) if decades < 2.1 else (1,)
    return [float(f"{mantissa}e{exponent}") for exponent in exponents for mantissa in mantissas]


def _power(value: float) -> str:
    if not value:
        return "0"
    mantissa, exponent = f"{value:.3e}".split("e")
    factor = {"1": "", "-1": "-"}.get(text := f"{float(mantissa):g}", rf"{text}\times")
    return f"${factor}10^{{{int(exponent)}}}$"
