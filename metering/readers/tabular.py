"""Tables of intervals or register reads, from any utility or head-end, by what their columns mean."""

from dataclasses import replace

import numpy as np

from meterbook.tables import CellError, Sheet, TableError, csv_lines, key
from meterbook.tables.cells import parse_identifier
from meterbook.tables.errors import quoted
from meterbook.tables.sheet import RawRow
from metering.readers import headers
from metering.readers.columns import BLANK, Columns, Conventions
from metering.readers.headers import Header, NoUsageTable, ValueColumn, words
from metering.readers.intake import Intake
from metering.readers.records import (
    DELIVERED,
    EITHER_SIGN,
    ESTIMATED,
    NET,
    POWER,
    QUALITY_FLAGS,
    RECEIVED,
    REGISTERS,
    UNLABELLED,
    Array,
    make_records,
    pick,
)
from metering.readers.sections import Cells, Section, Walker, is_number, likely_header, looks_like_time
from metering.readers.timing import Timing, timing

_ENERGY_UNITS = ("kwh", "wh", "mwh")
_UNITS = (*_ENERGY_UNITS, "kw")
_SKIP = -1
_MISSING = 255


def read_usage_table(sheet: Sheet, intake: Intake) -> None:
    intake.begin(sheet.name, "Table")
    try:
        _TableReader(sheet, intake, None).read()
    except NoUsageTable:
        if not (likely := likely_header(sheet)):
            raise
        _TableReader(sheet, intake, _ask_for_columns(*likely, intake)).read()


def _ask_for_columns(above: RawRow, sample: list[str], intake: Intake) -> Header:
    row, names = above
    header = headers.interpret(row, names)
    intake.signature = header.signature

    def choose(question: str, text: str, indexes: list[int]) -> int:
        by_key = {key(names[index]): index for index in indexes}
        return by_key[
            intake.ask(question, text, row=row, choices={name: names[index] for name, index in by_key.items()})
        ]

    taken = {header.meter, *header.others.values(), *header.time_columns}
    numbers = [index for index, cell in enumerate(sample) if is_number(cell) and index not in taken]
    if not header.values and not numbers:
        reason = "the header has no column of values. Name one delivered_kwh, received_kwh or reading."
        raise NoUsageTable(reason, file=intake.files[-1], row=row)
    if not header.time_columns:
        times = [index for index, cell in enumerate(sample) if looks_like_time(cell) and not is_number(cell)]
        header.times = [choose("time_column", "Which column has the date and time?", times)]
    if not header.values:
        header.values = [ValueColumn(choose("value_column", "Which column has the usage?", numbers), None, None)]
    return header


class _TableReader:
    def __init__(self, sheet: Sheet, intake: Intake, chosen: Header | None) -> None:
        self.sheet, self.intake, self.chosen = sheet, intake, chosen
        self.conventions = Conventions(sheet, intake, chosen)
        self.titled_meter = ""
        self.titled_unit: str | None = None
        self.has_energy = False
        self.others: set[str] = set()

    def read(self) -> None:
        walker = Walker(self.sheet, self._stray, self.chosen)
        seen, values = None, []
        for section, cells in walker:
            if section is not seen:
                seen, values = section, self._plan(section, cells)
            if values:
                self._read(section, cells, values)
        if self.others and not self.has_energy:
            raise TableError(
                f"it has no electric energy, only {' and '.join(sorted(self.others))}.", file=self.sheet.name
            )
        for other in sorted(self.others):
            self.intake.note(f"Rows of {other} were passed over: only electric energy is billed.")

    def _plan(self, section: Section, cells: Cells) -> list[ValueColumn]:
        """The columns to load, each with its unit and direction settled, unless other columns give those row by row."""
        header = section.header
        self.intake.signature = header.signature
        commodity = self._read_titles(section.titles)
        values = [column for column in header.values if column.unit in (None, *_UNITS)]
        if commodity or not values:
            self.others.add(commodity or str(header.values[0].unit))
            return []
        values = [
            column for column in values if any(map(is_number, cells.texts(column.index)[:50])) or column.direction
        ] or values
        if self._are_reads(header, values, cells):
            return self._plan_registers(
                header, [column for column in values if column.is_reading or column.unit == "kw"]
            )
        values = [column for column in values if not column.is_reading] or values
        energy = [column for column in values if column.unit != "kw"]
        if not energy and self.has_energy and self.intake.answer("unit") is None:
            self.others.add("kW demand")
            return []
        values = self._plan_directions(header, energy or values) if not self._answered_register() else values
        for position, column in enumerate(values):
            if column.unit in _ENERGY_UNITS or "unit" in header.others:
                continue
            text = f"What does the column {quoted(header.cells[column.index])} hold: kWh, Wh, kW or register readings?"
            unit = (column.unit is None and self.titled_unit) or self.intake.ask("unit", text, row=header.row)
            if unit == "register":
                return self._plan_registers(header, values)
            values[position] = replace(column, unit=unit)
        return values

    def _answered_register(self) -> bool:
        return self.intake.answer("unit") == "register"

    def _are_reads(self, header: Header, values: list[ValueColumn], cells: Cells) -> bool:
        """Readings by date alone are a register's. With a time of day, they could as well be intervals."""
        readings = [column for column in values if column.is_reading]
        if not readings or header.starts or "length" in header.others:
            return False
        named = [readings[0].index, header.others.get("direction", readings[0].index)]
        if any(words(header.cells[index]) & {"register", "cumulative", "index"} for index in named):
            return True
        if not any(
            ":" in text and not text.endswith("00:00:00") for at in header.time_columns for text in cells.texts(at)
        ):
            return True
        if len(readings) < len(values):
            return False
        name = quoted(header.cells[readings[0].index])
        text = f"What does the column {name} hold: each interval's use, or register readings?"
        return self.intake.ask("unit", text, row=header.row) == "register"

    def _plan_registers(self, header: Header, values: list[ValueColumn]) -> list[ValueColumn]:
        planned = []
        for column in values:
            register = "demand" if column.unit == "kw" else column.direction if column.direction in REGISTERS else None
            if register is None and "direction" not in header.others:
                text = f"Which register does the column {quoted(header.cells[column.index])} read?"
                register = self.intake.ask("register", text, row=header.row)
            planned.append(ValueColumn(column.index, register, "register"))
        return self._one_each(header, planned)

    def _plan_directions(self, header: Header, values: list[ValueColumn]) -> list[ValueColumn]:
        directed = [column for column in values if column.direction]
        if "direction" in header.others and len(values) == 1:
            return [replace(values[0], direction=None)]
        if not directed:
            (column,) = self._one_each(header, [column for column in values if column.unit] or values)
            text = f"Which direction is the energy in {quoted(header.cells[column.index])}: delivered, received or net?"
            return [
                replace(
                    column,
                    direction=self.intake.ask("direction", text, row=header.row, usual=header.usual("direction")),
                )
            ]
        found = {column.direction for column in directed}
        if header.usual("direction"):
            directed += [
                replace(column, direction="net") for column in values if not column.direction and "net" not in found
            ]
        if "delivered" in found:
            directed = [column for column in directed if column.direction != "usage"]
        elif len(found) > 1:
            directed = [
                replace(column, direction="delivered") if column.direction == "usage" else column for column in directed
            ]
        return self._one_each(header, directed)

    def _one_each(self, header: Header, values: list[ValueColumn]) -> list[ValueColumn]:
        kept = []
        for direction in dict.fromkeys(column.direction for column in values):
            rivals = {key(header.cells[column.index]): column for column in values if column.direction == direction}
            if len(rivals) < sum(column.direction == direction for column in values):
                reason = (
                    "two columns of values have the same name. Name them delivered_kwh and received_kwh, or remove one."
                )
                raise TableError(reason, file=self.sheet.name, row=header.row)
            choices = {name: header.cells[column.index] for name, column in rivals.items()}
            text = f"Several columns could hold the {direction or 'usage'} values. Which one is to be loaded?"
            name = (
                self.intake.ask("value_column", text, row=header.row, choices=choices)
                if len(rivals) > 1
                else min(rivals)
            )
            kept.append(rivals[name])
        return kept

    def _read_titles(self, titles: list[list[str]]) -> str | None:
        """Take the meter and unit from the lines above a header. Returns any other commodity that they name."""
        commodity = None
        for cells in titles:
            label, _, value = (cell.strip() for cell in ":".join(filter(None, cells[:2])).partition(":"))
            label_words, value_words = words(label[:200]), words(value[:200])
            if headers.meter_rank(label_words) is not None and value:
                self.titled_meter = value.strip(": ")
            elif label_words & {"uom", "unit", "units", "resource", "commodity", "readings"}:
                commodity = headers.commodity_in(value_words) or commodity
                if (unit := headers.unit_in(value_words)) in _ENERGY_UNITS:
                    self.titled_unit = unit
        return commodity

    def _read(self, section: Section, cells: Cells, values: list[ValueColumn]) -> None:
        header = section.header
        columns = Columns(header, cells, self.conventions)
        when = timing(columns, self.intake, registers=values[0].unit == "register")
        meters = self._meters(columns)
        batches = [self._records(section, columns, column, when, meters) for column in values]
        usable = np.ones(len(cells.rows), bool)
        for position, reason in sorted(columns.faults.items()):
            usable[position] = False
            self._reject(header, int(cells.rows[position]), cells.row(position), reason)
        present = [(records["value"] != BLANK) & usable for records in batches]
        if len(blank := np.flatnonzero(usable & ~np.logical_or.reduce(present))) and not self.others:
            self.intake.note(
                "A row has no value, and is left as a gap.", row=int(cells.rows[blank[0]]), count=len(blank)
            )
        for records, wanted in zip(batches, present, strict=True):
            self.has_energy |= bool(wanted.any())
            self.intake.add(pick(records, wanted))
        if when.zone_codes is not None:
            for meter, code in set(zip(meters[usable].tolist(), when.zone_codes[usable].tolist(), strict=True)):
                if code:
                    self.intake.zones[meter] = when.zones[code]

    def _meters(self, columns: Columns) -> Array:
        if columns.header.meter is None:
            return np.full(len(columns.cells.rows), self.intake.meter(self.titled_meter))
        named = any(columns.cells.texts(columns.header.meter)[:2])

        def position(text: str) -> int:
            if named and not text:
                raise CellError("it names no meter.")
            return self.intake.meter(parse_identifier(text))

        return columns.parse(columns.header.meter, position, 0)

    def _records(self, section: Section, columns: Columns, column: ValueColumn, when: Timing, meters: Array) -> Array:
        header, rows = section.header, columns.cells.rows
        value = columns.numbers(column.index)
        flags = when.flags | (0 if key(header.cells[column.index]) == "received_kwh" else EITHER_SIGN)
        if column.unit not in ("kwh", "register") or "type" in header.others:
            value, flags = self._in_kwh(columns, column, value, flags)
        for index, direction in header.qualities.items():
            if direction in (None, column.direction):
                marks_estimates = "estimated" in words(header.cells[index])
                quality = columns.parse(index, lambda text, yes=marks_estimates: _quality(text, yes), 0)  # type: ignore[misc]
                value = np.where(quality == _MISSING, BLANK, value)
                flags = flags | (quality & ESTIMATED if column.unit == "register" else quality)
        channels = (
            REGISTERS if column.unit == "register" else {"delivered": DELIVERED, "received": RECEIVED, "net": NET}
        )
        channel: int | Array
        if column.direction is None:
            channel = columns.parse(header.others["direction"], lambda text: _channel(text, channels), 0)
        elif column.direction == "usage":
            channel = UNLABELLED + section.number % 200
            self.intake.usual_negative = header.usual("negative")
        else:
            channel = channels[column.direction]
        return make_records(
            len(rows), time=when.time, seconds=when.seconds, value=value, meter=meters, row=rows, file=self.intake.file,
            channel=channel, flags=flags,
        )  # fmt: skip

    def _in_kwh(self, columns: Columns, column: ValueColumn, value: Array, flags: Array) -> tuple[Array, Array]:
        def commodity(text: str) -> int:
            if other := headers.commodity_in(words(text)):
                self.others.add(other)
            return _SKIP if other else 0

        def unit(text: str) -> int:
            found = headers.unit_in(words(text))
            if found is None and commodity(text) != _SKIP:
                if not words(text) & {"kvarh", "kvar", "kva", "kvah"}:
                    raise CellError(f"{quoted(text)} is not a unit of electric energy. Write kWh or Wh.")
                self.others.add("reactive or apparent power")
            if found == "kw" and self.intake.answer("unit") != "kw":
                if len(columns.cells.distinct(others["unit"])) == 1 and not self.has_energy:
                    return _UNITS.index(
                        self.intake.ask("unit", "The rows are in kW. What do they hold?", choices=_POWER_ONLY)
                    )
                self.others.add("kW demand")
                return _SKIP
            return _SKIP if found is None else _UNITS.index(found)

        others = columns.header.others
        if column.unit == "register" or (column.unit in _ENERGY_UNITS or "unit" not in others):
            units = np.full(len(value), _UNITS.index(column.unit) if column.unit in _UNITS else 0)
        else:
            units = columns.parse(others["unit"], unit, _SKIP)
        if "type" in others:
            units = np.where(columns.parse(others["type"], commodity, 0) == _SKIP, _SKIP, units)
        in_wh, in_mwh = np.sign(value) * ((np.abs(value) + 500) // 1000), value.clip(-(10**15), 10**15) * 1000
        scaled = np.select([(value == BLANK) | (units == _SKIP), units == 1, units == 2], [BLANK, in_wh, in_mwh], value)
        return scaled, flags | np.where(units == _UNITS.index("kw"), POWER, 0)

    def _stray(self, section: Section, row: RawRow, could_be_data: bool) -> None:
        number, cells = row
        header = section.header
        if not could_be_data:
            self.intake.note("A row with no time and no value was passed over.", row=number)
        elif len(cells) > len(header.cells):
            reason = f"it has {len(cells)} cells, but the header names {len(header.cells)}. Look for a stray separator."
            self._reject(header, number, cells, reason)
        else:
            index = header.time_columns[0]
            text = quoted(cells[index] if index < len(cells) else "")
            self._reject(header, number, cells, f"column {header.cells[index]}: {text} is not a date or time.")

    def _reject(self, header: Header, row: int, cells: list[str], reason: str) -> None:
        meter = cells[header.meter] if header.meter is not None and header.meter < len(cells) else self.titled_meter
        self.intake.reject(
            reason, row=row, meter=meter, rows_text="".join(csv_lines([header.cells, cells], mark=False))
        )


_POWER_ONLY = {"kw": "Average kW over each interval"}


def _channel(text: str, channels: dict[str, int]) -> int:
    found = words(text)
    name = "demand" if found & {"demand", "kw"} and "demand" in channels else headers.direction_in(found)
    name = "delivered" if name == "usage" else name
    if name is None or name not in channels or len(found) > 3:
        raise CellError(f"{quoted(text)} is not one of: {', '.join(channels)}.")
    return channels[name]


def _quality(text: str, marks_estimates: bool) -> int:
    found = words(text)
    if found == {"missing"}:
        return _MISSING
    if found in ({"adjusted"}, {"raw"}):
        return QUALITY_FLAGS[min(found)]
    said_yes = marks_estimates and found & {"y", "yes", "true", "1", "x"}
    return (
        ESTIMATED
        if said_yes or found == {"e"} or (found & {"estimated", "estimate", "est"} and "not" not in found)
        else 0
    )
