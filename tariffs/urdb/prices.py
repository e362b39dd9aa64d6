"""A record's energy, demand and export prices, and the seasons and time periods that they imply.

URDB numbers its periods from 0 in the file and from 1 on its pages. Refusals use the file's, and names the pages'.
"""

from calendar import month_abbr
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from tariffs.urdb.fields import Fields, Hours, Step, Tiers

_Data = dict[str, Any]
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")
_WEEKEND = ("sat", "sun", "holiday")


class _Week(NamedTuple):
    weekday: Hours
    weekend: Hours

    @property
    def periods(self) -> list[int]:
        return sorted({*self.weekday, *self.weekend})


class _Month(NamedTuple):
    """Months that agree in all of these make a season."""

    energy: _Week
    demand: _Week
    flat_demand: Hours
    fuel: Decimal


class Prices:
    def __init__(self, fields: Fields, clause: str) -> None:
        self._fields, self._clause = fields, clause
        self._energy = fields.structure("energyratestructure", ("kwh", "kwh daily"))
        self._demand = fields.structure("demandratestructure", ("kw",))
        self._flat = fields.structure("flatdemandstructure", ("kw",))
        months = map(
            _Month,
            self._weeks("energy", self._energy),
            self._weeks("demand", self._demand),
            fields.periods("flatdemandmonths", self._flat, "flatdemandstructure", hourly=False),
            fields.monthly_figures("fueladjustmentsmonthly"),
        )
        grouped: dict[_Month, list[int]] = {}
        for number, month in enumerate(months, 1):
            grouped.setdefault(month, []).append(number)
        self._seasons = {_season_name(numbers, len(grouped)): month for month, numbers in grouped.items()}
        self._months = dict(zip(self._seasons, grouped.values(), strict=True))
        used = {period for month in grouped for period in month.energy.periods}
        self._sells = {period: {step.sell or Decimal(0) for step in self._energy[period]} for period in sorted(used)}
        self.has_sell_prices = any(any(prices) for prices in self._sells.values())
        self.has_time_periods = any(len(month.energy.periods) > 1 for month in grouped)
        self.has_demand = bool(self._demand or self._flat)
        # Net generation is priced by time period alone, so sell prices that change with the season need periods too.
        self._timed = self.has_time_periods or len(set(map(frozenset, self._sells.values()))) > 1

    def _weeks(self, kind: str, structure: list[Tiers]) -> list[_Week]:
        of = f"{kind}ratestructure"
        days = (
            self._fields.periods(f"{kind}{day}schedule", structure, of, hourly=True) for day in ("weekday", "weekend")
        )
        weeks = list(map(_Week, *days))
        return weeks if all(week.weekday and week.weekend for week in weeks) else [_Week((), ())] * 12

    def calendar(self) -> _Data:
        data: _Data = {}
        if len(self._seasons) > 1:
            data["seasons"] = [{"name": name, "months": months} for name, months in self._months.items()]
        if self._timed:
            data["time_of_use"] = self._windows("energy", "period")
        if any(month.demand.periods for month in self._seasons.values()):
            data["demand_time_of_use"] = self._windows("demand", "demand_period")
        return data

    def _windows(self, kind: str, prefix: str) -> _Data:
        seasons: dict[tuple[Any, ...], list[str]] = {}
        for name, month in self._seasons.items():
            week: _Week = getattr(month, kind)
            same = week.weekday == week.weekend
            for days, hours in (
                {_WEEKDAYS + _WEEKEND: week.weekday}.items() if same else zip((_WEEKDAYS, _WEEKEND), week, strict=True)
            ):
                for period, run in groupby(enumerate(hours), key=lambda hour: hour[1]):
                    held = [hour for hour, _ in run]
                    window = (f"{prefix}_{period + 1}", f"{held[0]:02}:00", f"{held[-1] + 1:02}:00", days)
                    seasons.setdefault(window, []).append(name)
        return {
            "windows": [
                dict(zip(("period", "start", "end", "days"), window, strict=True))
                | {"seasons": names if len(names) < len(self._seasons) else []}
                for window, names in seasons.items()
            ]
        }

    def charges(self) -> list[_Data]:
        """A charge that is the same in every season is listed once."""
        by_season = {name: self._charges_of(month) for name, month in self._seasons.items()}
        always = [charge for charge in next(iter(by_season.values())) if all(charge in c for c in by_season.values())]
        seasonal = [c | {"season": name} for name, charges in by_season.items() for c in charges if c not in always]
        return sorted([*always, *seasonal], key=lambda charge: charge["kind"] == "demand")

    def _charges_of(self, month: _Month) -> list[_Data]:
        charges = self._energy_charges(month.energy.periods)
        if month.fuel:
            charges.append(self._charge("energy", "Fuel adjustment", "fueladjustmentsmonthly", _flat(month.fuel)))
        for period in month.demand.periods:
            label, name = f"Demand, period {period + 1}", f"demand_period_{period + 1}"
            charges.append(self._charge("demand", label, "demandratestructure", self._demand[period], name))
        for period in month.flat_demand:
            charges.append(self._charge("demand", "Demand", "flatdemandstructure", self._flat[period]))
        # A free demand period would only put a line of $0.00 on each bill.
        return [charge for charge in charges if charge["kind"] == "energy" or charge.get("price") != 0]

    def _energy_charges(self, periods: list[int]) -> list[_Data]:
        field = "energyratestructure"
        if len(periods) == 1:
            name = f"period_{periods[0] + 1}" if self._timed else None
            return [self._charge("energy", "Energy", field, self._energy[periods[0]], name)]
        # Tiers count a whole month's kWh, so they fit only as one step-up that is the same in every period.
        charges, steps = [], set()
        for period in periods:
            tiers = self._energy[period]
            label, name = f"Energy, period {period + 1}", f"period_{period + 1}"
            charges.append(self._charge("energy", label, field, _flat(tiers[0].price), name))
            rises = tuple(step._replace(price=step.price - tiers[0].price, sell=None) for step in tiers)
            steps.add(rises if any(step.price for step in rises) else ())
        if len(steps) > 1:
            numbers = ", ".join(map(str, periods))
            self._fields.refuse(
                field, f"periods {numbers} share a month but have different tiers, which cannot be expressed"
            )
        elif any(steps):
            charges.append(self._charge("energy", "Energy, step-up", field, steps.pop()))
        return charges

    def _charge(self, kind: str, label: str, field: str, tiers: Tiers, period: str | None = None) -> _Data:
        charge: _Data = {"kind": kind, "label": label, "clause": f"{self._clause}, {field}", "period": period}
        if len(tiers) == 1:
            return charge | {"price": tiers[0].price}
        daily = tiers[0].unit.endswith("daily")
        steps = [{"price": step.price, "up_to": step.up_to} for step in tiers]
        return charge | {"tiers": steps, "tiers_per": "day" if daily else "month"}

    def sell_prices(self) -> dict[str | None, Decimal]:
        """By time period, or under None for all hours."""
        for period, prices in self._sells.items():
            if len(prices) > 1:
                self._fields.refuse(f"energyratestructure, period {period}", "a sell price by tier cannot be expressed")
            elif all(step.sell is None for step in self._energy[period]):
                self._fields.refuse(f"energyratestructure, period {period}", "it has no sell price, though others do")
        return {f"period_{period + 1}" if self._timed else None: max(prices) for period, prices in self._sells.items()}


def _flat(price: Decimal) -> Tiers:
    return (Step(price, None, None, ""),)


def _season_name(months: list[int], seasons: int) -> str:
    if seasons == 2 and (7 in months) != (1 in months):
        return "summer" if 7 in months else "winter"
    runs = [[month for _, month in run] for _, run in groupby(enumerate(months), key=lambda each: each[1] - each[0])]
    if len(runs) > 1 and months[0] == 1 and months[-1] == 12:
        runs = [runs[-1] + runs[0], *runs[1:-1]]
    spans = ["_to_".join(dict.fromkeys(month_abbr[month].lower() for month in (run[0], run[-1]))) for run in runs]
    return "_".join(spans)[:40]
