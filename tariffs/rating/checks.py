"""Whether the parts of a version fit together. A version with any fault cannot be approved."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

from tariffs.rating.calendar import DAY_TYPES, TimeOfUse
from tariffs.rating.terms import KwhDiscount, MeteredCharge, MonthlyNetting, Terms


def faults(terms: Terms) -> list[str]:
    """Every fault, each as a sentence that names the part at fault."""
    found = [*_season_faults(terms), *_tier_faults(terms)]
    if not terms.charges:
        found.append("There are no charges.")
    found += [f"The program {name} is listed twice." for name in _repeated([p.name for p in terms.programs])]
    for season in terms.season_names:
        where = f" in {season}" if terms.seasons else ""
        found += _window_faults(terms.time_of_use, season, where)
        if terms.demand_time_of_use:
            found += _window_faults(terms.demand_time_of_use, season, f"{where} (demand)")
        found += _price_faults(terms, season, where)
    found += _stray_charges(terms)
    return list(dict.fromkeys(found))


def _repeated(values: Sequence[object]) -> list[object]:
    return [value for value, count in Counter(values).items() if count > 1]


def _season_faults(terms: Terms) -> Iterator[str]:
    months = [month for season in terms.seasons for month in season.months]
    if terms.seasons:
        yield from (f"Month {month} is in no season." for month in range(1, 13) if month not in months)
        yield from (f"Month {month} is in two seasons." for month in _repeated(months))
        yield from (f"The season {name} is listed twice." for name in _repeated(list(terms.season_names)))
    windows = terms.time_of_use.windows + (terms.demand_time_of_use or TimeOfUse()).windows
    named = {charge.season for charge in terms.charges if charge.season} | {s for w in windows for s in w.seasons}
    yield from (f"The season {name} is used but not defined." for name in sorted(named - set(terms.season_names)))


def _window_faults(time_of_use: TimeOfUse, season: str, where: str) -> Iterator[str]:
    days_by_fault: dict[str, list[str]] = {}
    for day_type in DAY_TYPES:
        for one, other in combinations(time_of_use.windows_on(season, day_type), 2):
            start, end = max(one.start, other.start), min(one.end, other.end)
            if start < end:
                fault = f"The {one.period} and {other.period} windows overlap from {start} to {end}"
                days_by_fault.setdefault(fault, []).append(day_type)
        minutes = time_of_use.by_minute(season, day_type)
        if None in minutes:
            first = minutes.index(None)
            after = next((at for at in range(first, len(minutes)) if minutes[at]), len(minutes))
            fault = f"The windows leave a gap from {first // 60:02}:{first % 60:02} to {after // 60:02}:{after % 60:02}"
            days_by_fault.setdefault(fault, []).append(day_type)
    yield from (f"{fault} on {', '.join(days)}{where}." for fault, days in days_by_fault.items())


def _tier_faults(terms: Terms) -> Iterator[str]:
    for charge in terms.charges:
        if isinstance(charge, MeteredCharge) and charge.tiers:
            *bounded, last = [tier.up_to for tier in charge.tiers]
            limits = [limit for limit in bounded if limit]
            if last is not None:
                yield f"The last tier of “{charge.label}” has a limit, so what lies above it has no price."
            if len(limits) < len(bounded) or limits != sorted(set(limits)):
                yield f"The tiers of “{charge.label}” are out of order: each limit must be above the one before."


def _price_faults(terms: Terms, season: str, where: str) -> Iterator[str]:
    periods = terms.time_of_use.periods(season)
    metered = [c for c in terms.charges if isinstance(c, MeteredCharge) and c.season in (None, season)]
    kinds = {c.kind for c in terms.charges if isinstance(c, MeteredCharge)}
    separate = terms.netting is not None and terms.netting.kind == "separate_channels"
    if "export" in kinds and not separate:
        yield "Export prices need the separate_channels netting policy."
    for period in periods:
        priced = {c.kind for c in metered if c.period in (None, period)}
        if ("energy" in kinds or terms.netting) and "energy" not in priced:
            yield f"The {period} period has no energy price{where}."
        if separate and "export" not in priced:
            yield f"The {period} period has no export price{where}."
        if isinstance(terms.netting, MonthlyNetting) and all(
            credit.period not in (None, period) for credit in terms.netting.credits
        ):
            yield f"The {period} period has no price for net generation{where}."
    for program in terms.programs:
        if isinstance(program, KwhDiscount):
            if sum(share.percent for share in program.shares) != 100:
                yield f"The shares of “{program.label}” do not add up to 100%."
            for share in program.shares:
                prices = [c.price for c in metered if c.kind == "energy" and c.period in (None, share.period)]
                if len(prices) != 1 or prices[0] is None:
                    yield f"“{program.label}” needs one untiered energy price for {share.period}{where}."


def _stray_charges(terms: Terms) -> Iterator[str]:
    for charge in terms.charges:
        if isinstance(charge, MeteredCharge) and charge.period:
            clock = (terms.demand_time_of_use if charge.kind == "demand" else None) or terms.time_of_use
            seasons = [charge.season] if charge.season else terms.season_names
            if not any(charge.period in clock.periods(season) for season in seasons):
                yield f"“{charge.label}” is for the period {charge.period}, which no window defines."
