"""Bar charts, drawn on the server as SVG. Floats here are pixels, never money."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from meterbook import money

_LEFT, _TOP, _BOTTOM, _COLOURS, _LETTER_WIDTH = 52, 10, 22, 8, 6.5
_RECTANGLE = '<rect class="{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"/>'
"""It takes only our own classes and numbers, so nothing in it is escaped."""


@dataclass(frozen=True)
class Bar:
    """One bar: a value, or values by series to stack. None is missing data, which is marked and not drawn as zero."""

    label: str
    values: Mapping[str, Decimal | int] | Decimal | int | None
    url: str = ""
    name: str = ""
    """What the tooltip calls the bar, if its label is too short to say."""
    selected: bool = False
    faint: bool = False

    @property
    def parts(self) -> Mapping[str, Decimal | int]:
        if self.values is None:
            return {}
        return self.values if isinstance(self.values, Mapping) else {"": self.values}


def bar_chart(
    bars: Sequence[Bar],
    *,
    title: str,
    unit: str = "",
    width: int = 720,
    height: int = 220,
    colours: Mapping[str, int] | None = None,
) -> SafeString:
    """Draw bars to fill their container. A `unit` of "$" writes dollars; `colours` pins series to colours 0 to 7."""
    if not bars:
        return format_html('<p class="mb-empty">{}: nothing to show yet.</p>', title)
    palette = _palette(bars, colours or {})
    ticks = _ticks(
        min(sum(value for value in bar.parts.values() if value < 0) for bar in bars),
        max(sum(value for value in bar.parts.values() if value > 0) for bar in bars),
    )
    plot = _Plot(ticks[0], ticks[-1], height, (width - _LEFT) / len(bars), unit, palette)
    every = _label_step(bars, plot.slot)
    drawn = format_html_join("", "{}", ((plot.bar(at, bar, at % every == 0),) for at, bar in enumerate(bars)))
    legend = format_html_join(
        "", '<span><i class="mb-series-{}"></i>{}</span>', ((colour, name) for name, colour in palette.items() if name)
    )
    return format_html(
        '<figure class="mb-chart"><figcaption><span>{}</span>{}</figcaption>'
        '<svg viewBox="0 0 {} {}" role="group" aria-label="{}">{}{}</svg></figure>',
        *("" if unit == "$" else unit, legend, width, height, title, plot.grid(ticks, width), drawn),
    )


def _palette(bars: Sequence[Bar], pinned: Mapping[str, int]) -> dict[str, int]:
    """The colour of each series that is drawn, the pinned ones first."""
    drawn = dict.fromkeys(name for bar in bars for name in bar.parts)
    series = [name for name in {**pinned, **drawn} if name in drawn]
    return {name: pinned.get(name, index) % _COLOURS for index, name in enumerate(series)}


def _label_step(bars: Sequence[Bar], slot: float) -> int:
    """1 if every bar's label fits, 2 if every other one does, and so on."""
    if any(not bar.label for bar in bars):  # The caller has already chosen which bars to label.
        return 1
    return math.ceil((max(len(bar.label) for bar in bars) * _LETTER_WIDTH + 6) / slot)


def _ticks(low: Decimal | int, high: Decimal | int) -> list[Decimal]:
    """About four round steps that cover both values and zero: 0 to 730 gives 0, 200, 400, 600 and 800."""
    rough = Decimal(high - low or 4) / 4
    step = next(size for lead in (1, 2, 5, 10) if (size := Decimal(lead).scaleb(rough.adjusted())) >= rough)
    first, last = math.floor(low / step), math.ceil(high / step)
    return [step * count for count in range(first, max(last, first + 1) + 1)]


def _tick_label(tick: Decimal, unit: str, ticks: Sequence[Decimal]) -> str:
    """A tick in the one scale that suits the whole axis: 5,000 is "5k" on an axis that reaches 20,000."""
    longest = max(map(abs, ticks)) if tick else 0
    size, suffix = next(
        pair for pair in ((10**6, "M"), (10**3, "k"), (1, "")) if pair[0] == 1 or longest >= pair[0] * 10
    )
    return f"{'-' if tick < 0 else ''}{'$' if unit == '$' else ''}{money.number(abs(tick) / size)}{suffix}"


@dataclass(frozen=True)
class _Plot:
    low: Decimal
    high: Decimal
    height: int
    slot: float
    unit: str
    palette: Mapping[str, int]

    def y(self, value: Decimal | int) -> float:
        return _TOP + float((self.high - value) / (self.high - self.low)) * (self.height - _TOP - _BOTTOM)

    def grid(self, ticks: Sequence[Decimal], width: int) -> SafeString:
        return format_html_join(
            "",
            '<line class="{}" x1="{}" x2="{}" y1="{}" y2="{}"/><text x="{}" y="{}" dy="4" text-anchor="end">{}</text>',
            (
                ("mb-rule" if tick else "mb-axis", _LEFT, width, y, y, _LEFT - 6, y, label)
                for tick in ticks
                for y, label in [(f"{self.y(tick):.1f}", _tick_label(tick, self.unit, ticks))]
            ),
        )

    def bar(self, index: int, bar: Bar, labelled: bool) -> SafeString:
        left, thickness = _LEFT + index * self.slot, min(self.slot * 0.76, 56)
        middle = left + self.slot / 2
        shapes = [("mb-slot", left, float(_TOP), self.slot, float(self.height - _TOP - _BOTTOM))]
        reached = {True: Decimal(0), False: Decimal(0)}
        for name, value in bar.parts.items():
            start = reached[value > 0]
            reached[value > 0] += value
            top, bottom = sorted((self.y(start), self.y(start + value)))
            shapes.append((f"mb-series-{self.palette[name]}", middle - thickness / 2, top, thickness, bottom - top))
        tip = f"{bar.name or bar.label}: {', '.join(self._amounts(bar)) or 'no data'}"
        rectangles = "".join(_RECTANGLE.format(*shape) for shape in shapes)
        body = format_html("<title>{}</title>{}", tip, SafeString(rectangles))
        # Outside the link, whose name is the tip and would otherwise have to start with this.
        label = format_html(
            '<text x="{}" y="{}" text-anchor="middle" aria-hidden="true">{}</text>',
            *(f"{middle:.1f}", self.height - 6, bar.label if labelled else ""),
        )
        states = {"mb-selected": bar.selected, "mb-faint": bar.faint, "mb-missing": bar.values is None}
        classes = " ".join(state for state, holds in states.items() if holds)
        if bar.url:
            return format_html('<a href="{}" class="{}" aria-label="{}">{}</a>{}', bar.url, classes, tip, body, label)
        return format_html('<g class="{}" role="img" aria-label="{}">{}</g>{}', classes, tip, body, label)

    def _amounts(self, bar: Bar) -> list[str]:
        write = money.dollars if self.unit == "$" else lambda value: f"{money.number(value)} {self.unit}"
        return [f"{name} {write(Decimal(value))}".strip() for name, value in bar.parts.items()]
