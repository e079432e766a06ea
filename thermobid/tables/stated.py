"""A column's unit, from every place that may state one. What is stated is used or refused."""

import re
from dataclasses import dataclass, replace

import numpy as np

from thermobid.arrays import Floats
from thermobid.errors import InputError
from thermobid.tables.cells import key, listed, quoted, without_unit
from thermobid.tables.quantities import PRICE, Quantity, Unit, is_unit, money_in, unit_in
from thermobid.tables.sheet import coded
from thermobid.tables.table import Table

UNIT_COLUMNS = (
    "unit of measurement", "unit of measure", "unit", "units", "uom", "einheit", "eenheid",
    "unité", "unite", "unidad", "enhet",
)  # fmt: skip
_LIKE_A_UNIT = re.compile(r" [(\[]([a-z][^()]{0,20}|[^()]{1,10}/[^()]{1,10})[)\]]$")
_IN_TITLE = re.compile(r"(?:\b(?:in|en) |[(\[])([^()\[\]]{1,20})(?:[)\]]|$)")


@dataclass(frozen=True)
class Measured:
    """A column in its quantity's own unit: cents/kWh, kW or kWh, °C, W/m² or Wh/m², seconds."""

    values: Floats
    unit: Unit
    """As the file has it."""
    origin: str
    """Where the unit came from."""


def measure(
    table: Table,
    column: str,
    quantity: Quantity,
    *,
    given: str | None = None,
    flag: str | None = None,
    implied: str | None = None,
    usual: str | None = None,
    numbers: Floats | None = None,
) -> Measured:
    """The file's own word comes first, then its layout's (`implied`), which the user's must match.

    `given` is the user's, through `flag`. `usual` holds where nobody says anything.
    """
    values = table.numbers(column) if numbers is None else numbers
    own = _named(table, column, quantity)
    rows = _by_row(table, column, quantity, own, values)
    asked = unit_in(given, quantity) if given else None
    if given and not (asked and asked.kind in quantity.kinds):
        raise InputError(
            f"{quoted(given)} is not a unit of {quantity.name}; "
            f"give {flag} as {' or '.join(quantity.examples)}, or the like"
        )
    of_layout = unit_in(implied, quantity) if implied else None
    found = {
        "its column": own,
        "its rows": rows and rows[0],
        "its titles": None if own or rows else _in_titles(table, column, quantity),
        "its layout": of_layout if of_layout and of_layout.kind in quantity.kinds else None,
        str(flag): asked,
        "convention": unit_in(usual, quantity) if usual else None,
    }
    origin, unit = next(((where, unit) for where, unit in found.items() if unit), ("", None))
    if unit is None:
        cure = f"name one with {flag}, such as {' or '.join(quantity.examples)}"
        if not flag:
            cure = f"it needs its unit in brackets, one of: {', '.join(quantity.examples)}"
        raise InputError(f"{table.source}: column {quoted(column)} states no unit; {cure}")
    if origin == "convention" and (unknown := _LIKE_A_UNIT.search(column)):
        raise _foreign(table, column, unknown[1], quantity)
    if asked and not _agree(asked, unit):
        raise InputError(
            f"{table.source}: {flag} says {given}, but column {quoted(column)} is in {unit.name}; "
            f"leave out {flag}"
        )
    if quantity is PRICE:
        unit = _with_money(table, column, unit, [each for each in found.values() if each], origin)
    factor, offset = rows[1:] if rows else (unit.factor, unit.offset)
    return Measured(values * factor + offset, unit, origin)


def _agree(one: Unit, other: Unit) -> bool:
    return (one.kind, one.factor, one.offset) == (other.kind, other.factor, other.offset)


def _foreign(table: Table, column: str, text: str, quantity: Quantity) -> InputError:
    return InputError(
        f"{table.source}: {quoted(text)} is no unit of {quantity.name} that is known here, such as "
        f"{' or '.join(quantity.examples)}; choose another column than {quoted(column)}, "
        "or convert its numbers"
    )


def _named(table: Table, column: str, quantity: Quantity) -> Unit | None:
    """From its name and from the row of units."""
    found, name = [], table.meaning(column)
    for text in filter(None, (name, table.units.get(column) and f"({table.units[column]})")):
        unit = unit_in(text, quantity)
        is_part = quantity is PRICE and (money_in(text) or (unit and unit.kind == "energy"))
        if unit and unit.kind in quantity.kinds:
            found.append(unit)
        elif (unit or text != name) and not is_part:
            raise _foreign(table, column, text, quantity)
    if found and not _agree(found[0], found[-1]):
        raise InputError(
            f"{table.source}: column {quoted(column)} has {found[-1].name} under its name; "
            "keep the unit that is right"
        )
    return found[0] if found else None


def _by_row(
    table: Table, column: str, quantity: Quantity, own: Unit | None, values: Floats
) -> tuple[Unit, Floats, Floats] | None:
    """From a column of units: the first row's unit, and each row's factor and offset."""
    name = table.find(*_unit_names(column)) or _column_of_units(table, quantity)
    if name is None or name == column:
        return None
    if own and table.find(re.sub("units?$", "", key(name)) or column) not in (None, column, name):
        return None  # "indoor unit" says nothing of outdoor_c
    texts, codes = coded(table.each(name))
    units = [unit_in(f"({text})", quantity) or unit_in(text, quantity) for text in texts]
    used = np.unique(codes[~np.isnan(values)]).tolist()
    fitting = [unit for at in used if (unit := units[at]) and unit.kind in quantity.kinds]
    if own and not fitting:
        return None  # the column serves another
    for at in used:
        unit = units[at]
        if texts[at] and unit not in fitting and (fitting or unit or "/" in texts[at]):
            if quantity is PRICE and not fitting and unit and unit.kind == "energy":
                continue
            raise _foreign(table, column, texts[at], quantity)
    if not fitting:
        return None
    first = fitting[0]
    if any((unit.kind, unit.currency) != (first.kind, first.currency) for unit in fitting) or (
        own and not all(_agree(unit, own) for unit in fitting)
    ):
        names = dict.fromkeys(unit.name for unit in (*fitting, own) if unit)
        raise InputError(f"{table.source}: it mixes the units {listed(names)}; keep one")
    if not all(_agree(unit, first) for unit in fitting) and "" in texts:
        table.refuse(name, (codes == texts.index("")) & ~np.isnan(values), "is empty; fill it in")
    factors, offsets = np.array([((u or first).factor, (u or first).offset) for u in units]).T
    return first, factors[codes], offsets[codes]


def _column_of_units(table: Table, quantity: Quantity) -> str | None:
    """Whatever its name. A lone letter is likelier a flag of quality."""
    for name, cells in table.sample.items():
        if cells[0][1:] and not cells[0][0].isdigit() and all(map(is_unit, set(cells))):
            unit = unit_in(cells[0], quantity)
            if unit and unit.kind in quantity.kinds:
                return name
    return None


def _unit_names(column: str) -> tuple[str, ...]:
    bare = without_unit(column)
    return f"{bare} unit", f"{bare} units", f"{bare} uom", *UNIT_COLUMNS


def _in_titles(table: Table, column: str, quantity: Quantity) -> Unit | None:
    if fact := table.fact(*_unit_names(column)):
        [text] = fact.text(fact.columns[0])
        unit = unit_in(f"({text})", quantity)
        if unit and unit.kind in quantity.kinds:
            return unit
        if unit and not (quantity is PRICE and unit.kind == "energy") and len(table.columns) < 9:
            raise _foreign(table, column, text, quantity)
    cells = [cell for row in table.titles.rows() for cell in row]
    parts = cells if quantity is PRICE else [p for c in cells for p in _IN_TITLE.findall(c[:200])]
    units = [u for part in parts if (u := unit_in(f"({part})")) and u.kind in quantity.kinds]
    return units[0] if units and all(_agree(unit, units[0]) for unit in units) else None


def _with_money(table: Table, column: str, unit: Unit, others: list[Unit], origin: str) -> Unit:
    """Hold it against the halves of a unit, "Price ($)" and "per MWh", and name its currency."""
    label = table.label(column)
    money, energy = money_in(label), unit_in(label)
    if (money and money.cents != unit.cents and not (energy and energy.kind == "price")) or (
        energy and energy.kind == "energy" and energy.factor != round(unit.cents / unit.factor)
    ):
        raise InputError(
            f"{table.source}: column {quoted(label)} cannot be in {unit.name}, as {origin} says; "
            "give the whole unit that its name begins"
        )
    named = next((name for name in table.columns if key(name) == "currency"), None)
    fact = table.take([0]) if named else table.fact("currency")
    stated = money_in(fact.text("currency")[0]) if fact else None
    names = [each.currency for each in (others[0], money, stated, *others[1:]) if each]
    vague = [name for name in names if name in ("$", "kr")]
    currency = next((name for name in (*(n for n in names if n not in vague), *vague) if name), "")
    return replace(unit, name=unit.name.replace("¤", currency), currency=currency)
