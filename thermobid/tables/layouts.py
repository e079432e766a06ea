"""What each publisher's files leave unsaid. To add a publisher: a line in LAYOUTS."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from thermobid.tables.cells import key
from thermobid.tables.table import Table


@dataclass(frozen=True)
class Layout:
    """Patterns find columns by their `key`: the name in lower case, and without spaces."""

    name: str
    marks: str
    """Patterns, each of which finds a column of its header, or after @ a cell of its titles."""
    zone: str | None = None
    unit: str | None = None
    """Of columns that state none, as --unit would give it. ¤ is the file's own currency."""
    prices: str | None = None
    loads: str | None = None
    """Patterns for the columns that hold them."""
    nodes: tuple[str, ...] = ()
    """The columns that tell one series from another."""
    only: tuple[str, str] | None = None
    """A column, and a pattern for the start of its cell in the rows that count."""
    means: Mapping[str, str] = field(default_factory=dict)
    """What a plain table would call those of its columns that have odd names."""
    day_first: bool | None = None
    ends: bool = False
    """A time whose name does not say is the end of its interval."""
    ends_step_s: int | None = None
    """The same, but only in files that are finer than hours. They have this step."""
    held: bool = False
    """A row is a change, and holds until the next."""
    overlaps: bool = False
    """Several rows may share a time, and the last counts."""
    unread: str = ""
    """A pattern of `words` for columns of times that cannot be trusted."""
    recode: tuple[str, str] | None = None
    """A pattern and its replacement, which make a cell a plain number, or empty."""
    header: tuple[str, ...] = ()
    """For a file that has none. Its one mark finds the first cell of the line above the rows."""
    site: tuple[str, ...] = ()
    """The names of the cells in its first line."""
    typical: bool = False
    """A whole year of its weather serves any year."""


_CENTRAL, _EASTERN, _CET = "America/Chicago", "America/New_York", "Europe/Berlin"
_ERCOT_NODES = ("Settlement Point", "Settlement Point Name", "Settlement Point Type")
_ERCOT_FLAGS = dict.fromkeys(("DSTFlag", "Repeat Hour Flag"), "repeated hour flag")
_OMIE = tuple(f"Precio marginal {land} (EUR/MWh)" for land in ("Portugal", "España"))
_EPW = {0: "Year", 1: "Month", 2: "Day", 3: "Hour", 4: "Minute", 6: "Dry-bulb (C)"}
_EPW |= {7: "Dew-point (C)", 8: "RH (%)", 13: "GHI", 14: "DNI", 15: "DHI"}
_STATION = ("id", "name", "state", "time zone", "latitude", "longitude")

# fmt: off
LAYOUTS = (
    # Prices
    Layout("ERCOT", "deliverydate ^settlementpointprice$|^lmp$", _CENTRAL, "USD/MWh",
           "^(settlementpointprice|lmp)$", nodes=(*_ERCOT_NODES, "Bus Name"), day_first=False,
           ends=True, means=_ERCOT_FLAGS),
    Layout("ERCOT SCED", "sced ^settlementpointprice$|^lmp$", _CENTRAL, "USD/MWh",
           "^(settlementpointprice|lmp)$", nodes=(*_ERCOT_NODES, "Electrical Bus"),
           day_first=False, means=_ERCOT_FLAGS),
    Layout("CAISO", "intervalstarttimegmt", "UTC", "USD/MWh", "^(mw|value|prc)$",
           nodes=("NODE", "MARKET_RUN_ID"), only=("LMP_TYPE", "lmp$"), means={"MW": "price"}),
    Layout("ENTSO-E", "^mtu ^dayaheadprice", None, "EUR/MWh", "^dayaheadprice",
           nodes=("Area", "Sequence"), day_first=True),
    Layout("NYISO", "ptid lbmp", _EASTERN, "USD/MWh", "lbmp", nodes=("Name", "Zone Name", "PTID"),
           day_first=False, ends_step_s=300),
    Layout("PJM", "datetimebeginning(utc|ept)", _EASTERN, "USD/MWh", "^totallmp",
           nodes=("pnode_name", "pnode_id"), only=("row_is_current", "true|y|1|wahr|vrai|verd"),
           day_first=False),
    Layout("MISO", "^node$ ^value$ ^hourending$ ^amount$", "UTC-5", "USD/MWh", "^amount$",
           nodes=("Node",), only=("Value", "lmp$"), day_first=False),
    Layout("SPP", "^gmtintervalend$ ^lmp$", None, "USD/MWh", "^lmp$",
           nodes=("Settlement Location",), day_first=False),
    Layout("ISO New England", "^hrend$ ^(da|rt)lmp$", _EASTERN, "USD/MWh", "lmp$", day_first=False),
    Layout("ISO New England", "^h$ ^locationid$ ^locationalmarginalprice$", _EASTERN, "USD/MWh",
           "^locationalmarginalprice$", nodes=("Location Name", "Location ID"), only=("H", "d$"),
           day_first=False),
    Layout("AESO", "^datehe$ price", "America/Edmonton", "CAD/MWh", "price", day_first=False),
    Layout("IESO", "^date$ ^hour$ ^(hoep|ontariodemand)$", "UTC-5", "CAD/MWh", "^hoep$",
           "^ontariodemand$", ends=True),
    Layout("AEMO", "settlementdate ^rrp$", "UTC+10", "AUD/MWh", "^rrp$",
           nodes=("REGION", "REGIONID"), day_first=True, ends=True),
    Layout("SMARD", "^datumvon|mwh(original|calculated|berechnete)|(deutschland|germany)luxem mwh",
           _CET, "EUR/MWh", "mwh", unread="^(datum bis|end)"),
    Layout("Nord Pool", "^hours$ @^elspotprices", _CET, day_first=True),
    Layout("Nord Pool data portal", "^deliverystart$ @^deliverydatecet$", None, "¤/MWh"),
    Layout("OMIE", "^preciomarginal", "Europe/Madrid", None, "^preciomarginal", day_first=True),
    Layout("OMIE", "@^marginalpdbc$", "Europe/Madrid",
           header=("Year", "Month", "Day", "Period", *_OMIE)),
    Layout("Energinet", "^(hour|time)utc$ ^pricearea$", None, "¤/MWh", "price(dkk|eur)$",
           nodes=("PriceArea",)),
    Layout("PSE", "^dtimeutc$ pln$", None, "PLN/MWh", "pln$", ends=True),
    Layout("ComEd", "^millisutc$ ^price$", None, "c/kWh"),
    Layout("Octopus", "^validfrom$ ^valueincvat$", None, "p/kWh", "^valueincvat$"),
    Layout("Octopus in Home Assistant", "^start$ ^valueincvat$", None, "£/kWh", "^valueincvat$"),
    Layout("Amber in Home Assistant", "^perkwh$ ^spotperkwh$", None, None, "^perkwh$",
           unread="date"),
    Layout("Tibber", "^startsat$ ^total$", None, "¤/kWh", "^total$"),
    Layout("a run's intervals.csv", "^price$ ^hvackw$", None, "c/kWh", "^price$"),
    # Meters
    Layout("Green Button XML", "^flow$ ^meter$ ^reading$", nodes=("meter",),
           only=("flow", "delivered|net")),
    Layout("Green Button CSV", "^type$ ^starttime$ ^endtime$", None, None, None,
           "^(usage|import|net$)", only=("TYPE", "(?!.*(gas|water))"), day_first=False),
    Layout("SDG&E", "^meternumber$ ^starttime$ ^consumption$", "America/Los_Angeles", None, None,
           "^consumption$", nodes=("Meter Number",), means={"Duration": "duration (min)"},
           day_first=False),
    Layout("SCE", "^energyconsumptiontimeperiodstart ^delivered$", "America/Los_Angeles", "kWh",
           None, "^delivered$", day_first=False),
    Layout("Smart Meter Texas", "^esiid$ ^usagekwh$", _CENTRAL, None, None, "^usagekwh$",
           nodes=("ESIID",), only=("CONSUMPTION_SURPLUSGENERATION", "consumption"),
           day_first=False, unread="revision"),
    Layout("ResStock", "outelectricitytotalenergyconsumption", "UTC-5", "kWh", None,
           "outelectricitytotalenergyconsumption(kwh)?$", nodes=("bldg_id",), ends=True,
           means={"units_represented": "number of homes"}),
    Layout("Fluvius", "^register$ ^volume$ ^ean", "Europe/Brussels", None, None, "^volume$",
           only=("Register", "afname|offtake|pr.l.vement"), day_first=True),
    Layout("ESB Networks", "^mprn$ ^readtype$", "Europe/Dublin", None, None, "^readvalue$",
           only=("Read Type", "active import"), means={"Read Type": "unit"}, day_first=True),
    Layout("Enedis", "^horodate ^valeur|^puissance", "Europe/Paris", None, None,
           "^valeur|puissance", ends=True, unread="^date de"),
    Layout("Enedis as JSON", "^value$ ^date$ ^intervallength$", "Europe/Paris", ends=True),
    Layout("Datadis", "^cups$ ^fecha", "Europe/Madrid", "kWh", None, "^(consumo|ae)",
           nodes=("CUPS",), ends=True),
    Layout("E-REDES", "^data$ ^hora$ ^consumo(registado|medido)", "Europe/Lisbon", ends=True),
    Layout("Netz NÖ", "^messzeitpunkt$", "Europe/Vienna", ends=True),
    Layout("Stromnetz Graz", "^ablesezeitpunkt$ einheitstarif", "Europe/Vienna", "kWh", ends=True),
    Layout("Fingrid", "^alkuaika$ ^määrä$", None, None, None, "^määrä$"),
    Layout("HomeWizard", "^time$ ^importt1kwh$", None, "kWh counter"),
    # Weather
    Layout("TMY3", "^datemmddyyyy$ ^timehhmm$ ^drybulb", ends=True, site=_STATION, typical=True),
    Layout("EPW", "@^dataperiods$", None, "C", ends=True, typical=True,
           header=tuple(_EPW.get(at, f"field {at + 1}") for at in range(40)),
           site=("LOCATION", "name", "state", "country", "source", "id", "latitude", "longitude",
                 "time zone")),
    Layout("SolarAnywhere", "^observationtime(lst|gmt)$", day_first=False, ends=True,
           site=_STATION),
    Layout("NSRDB", "@^locationid$ ^year$", None, "C"),
    Layout("PVGIS", "^t2m$ @^latitudedecimaldegrees", "UTC", "C"),
    Layout("Open-Meteo", "@^utcoffsetseconds$", None, "C"),
    Layout("NOAA LCD", "^hourlydrybulbtemp", nodes=("STATION",), only=("REPORT_TYPE", "(?!so[dm])"),
           means={"DATE": "time (LST)"}, overlaps=True, recode=(".*s$", "")),
    Layout("NOAA ISD", "^tmp$ ^reporttype$", "UTC", "C", nodes=("STATION",), overlaps=True,
           means={"DEW": "dew point"}, recode=(r"([-+]\d{3})(\d),.", r"\1.\2")),
    Layout("OpenWeather", "^dt$ ^dtiso$", "UTC"),
    Layout("DWD", "^stationsid$ ^messdatum$", "UTC", "C", nodes=("STATIONS_ID",),
           means={"TT_TU": "air temperature", "TT_10": "air temperature", "RF_TU": "humidity (%)",
                  "RF_10": "humidity (%)"}),
    # Logs
    Layout("ecobee", "^date$ ^time$ ^(cool|heat)stage1|^auxheat1"),
    Layout("Home Assistant history", "^entityid$ ^state$ ^lastupdated$", None, None, "^state$",
           "^state$", nodes=("entity_id",), means={"state": "value"}, held=True, overlaps=True,
           unread="changed|reported"),
    Layout("Home Assistant history", "^entityid$ ^state$ ^lastchanged$", None, None, "^state$",
           "^state$", nodes=("entity_id",), means={"state": "value"}, held=True, overlaps=True),
)
# fmt: on
PLAIN = Layout("a plain table", "", nodes=("node", "location", "hub", "region", "area", "zone"))
HEADER_NAMES = (
    "Settlement Point Price", "SCEDTimestamp", "INTERVALSTARTTIME_GMT", "MTU", "PTID", "HE 1",
    "datetime_beginning_utc", "datetime_beginning_ept", "RRP", "price", "kw", "entity_id",
    "Energy consumption time period",
)  # fmt: skip
"""Beside the usual names of times, these mark a header."""


def headerless(first_cell: str) -> Layout | None:
    """The layout, if any, whose rows follow such a line with no header."""
    return next((e for e in LAYOUTS if e.header and re.search(e.marks[1:], key(first_cell))), None)


def layout_of(table: Table) -> Layout:
    header = "\n".join(map(key, table.columns))
    titles = "\n".join(key(cell[:200]) for row in table.titles.rows() for cell in row)

    def is_there(mark: str) -> bool:
        return bool(re.search(mark.lstrip("@"), titles if mark[0] == "@" else header, re.MULTILINE))

    return next((each for each in LAYOUTS if all(map(is_there, each.marks.split()))), PLAIN)
