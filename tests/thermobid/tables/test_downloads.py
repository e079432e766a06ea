# ruff: noqa: E501  (a file's header reads best on one line)
"""Made-up rows in the layouts that people download. Each holds 1, 2, 3 from a known moment."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import numpy as np
import pytest

from tests.support import shared
from thermobid.files import Content
from thermobid.tables import read_outdoor_c, read_prices, read_profile, read_sun_w_m2
from thermobid.tables.timed import FLAGS

NOON = 1_721_131_200  # 2024-07-16T12:00Z
BERLIN, CHICAGO = {"timezone": "Europe/Berlin"}, {"timezone": "America/Chicago"}


def content(text):
    text = text if isinstance(text, str | bytes) else json.dumps(text)
    return Content("file", text if isinstance(text, bytes) else text.encode())


def iso(hours, offset="Z"):
    return f"2024-07-16T{hours:02}:00:00{offset}"


def rows(top, row, *cells):
    return "\n".join([top, *(row.format(*each) for each in zip(*cells, strict=True))])


def hourly(make):
    return [make(n) for n in (1, 2, 3)]


def assert_one_two_three(series, minutes, first_s=NOON):
    edges_s = first_s + 60 * minutes * np.arange(4)
    assert series.values[:3] == pytest.approx([1, 2, 3])
    assert series.start_s[:3].tolist() == edges_s[:-1].tolist()
    assert series.end_s[:3].tolist() == edges_s[1:].tolist()


def espi(*meters):
    """Each meter is its unit's code, its flow, a power of ten, and its readings."""
    entries = []
    for at, (uom, flow, power, values) in enumerate(meters):
        readings = "".join(
            f"<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>900</e:duration><e:start>{NOON + 900 * n}</e:start></e:timePeriod><e:value>{value}</e:value></e:IntervalReading>"
            for n, value in enumerate(values)
        )
        entries += [
            f'<link rel="self" href="U/{at}/MeterReading/1"/><link rel="related" href="U/{at}/MeterReading/1/IntervalBlock"/><link rel="related" href="R/{at}"/><content><e:MeterReading/></content>',
            f'<link rel="up" href="U/{at}/MeterReading/1/IntervalBlock"/><content><e:IntervalBlock><e:interval><e:start>1</e:start></e:interval>{readings}</e:IntervalBlock></content>',
            f'<link rel="self" href="R/{at}"/><content><e:ReadingType><e:flowDirection>{flow}</e:flowDirection><e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier><e:uom>{uom}</e:uom></e:ReadingType></content>',
        ]
    body = "".join(f"<entry>{entry}</entry>" for entry in entries)
    return f'<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{body}</feed>'


KWH, COMMAS = ("0.25", "0.50", "0.75"), ("0,250", "0,500", "0,750")
FROM, TO, LAST = ("00", "15", "30"), ("15", "30", "45"), ("14", "29", "44")
GREEN_BUTTON = rows('Name,A B\nAddress,"1 Elm, Town"\nAccount Number,123\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES', "Electric usage,2024-07-16,07:{},07:{},{},kWh,$0.02,", FROM, LAST, KWH)  # fmt: skip
# fmt: off
METERS = {
    "Green Button CSV": (GREEN_BUTTON, CHICAGO, 15),
    "Green Button CSV, with solar": (rows("TYPE,DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh),COST,NOTES", "Electric usage,7/16/2024,7:{},7:{},{},0.00,$1.02", FROM, LAST, KWH), CHICAGO, 15),
    "Green Button XML": (espi((169, 1, 0, [5]), (72, 19, 0, [7, 7, 7]), (72, 1, -3, [250_000, 500_000, 750_000])), {}, 15),
    "Green Button XML, with gas in the wrong unit": (espi((72, 1, 0, [5]), (72, 1, 0, [250, 500, 750])).replace("</feed>", '<entry><link rel="self" href="U/0"/><e:ServiceCategory><e:kind>1</e:kind></e:ServiceCategory></entry></feed>'), {}, 15),
    "SDG&E": (rows("Name,A\nMeter Number,05\nInterval UOM,Minute(s)\nReading Start,7/16/2024 00:00\nTotal Usage,1.5\nUOM,kWh\nMeter Number,Date,Start Time,Duration,Consumption,Generation,Net", '"05","7/16/2024","5:{0} AM","15","{1}","","{1}"', FROM, KWH), {}, 15),
    "SCE": (rows("Energy Usage Information\n\nDate,Energy Consumption time Period Start,Energy Consumption time Period End,Delivered,Received", '"07/16/2024 ","07/16/2024 05:{}AM ","07/16/2024 05:{}AM ","{}","0.000"', FROM, TO, KWH), {}, 15),
    "SCE, older": (rows("Energy Usage Information\n\nData for period starting: 2024-07-16 00:00:00  for 24 hours\nEnergy consumption time period,Usage(Real energy in kilowatt-hours),Reading quality", '"2024-07-16 07:{}:00 to 2024-07-16 07:{}:00","{}",""\n\nData for period starting: later on', FROM, TO, KWH), CHICAGO, 15),
    "Smart Meter Texas": (rows("ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION", "'10,07/16/2024,07/17/2024 07:31:02, 07:{0}, 07:{1},{2},A,Consumption\n'10,07/16/2024,07/17/2024 07:31:02, 07:{0}, 07:{1},0,A,Surplus Generation", FROM, TO, KWH), {}, 15),
    "Duke": (rows("Start Time,Usage,Unit of Measure", "2024-07-16T07:{}:00-05:00,{},KWH", FROM, KWH), {}, 15),
    "ResStock": (rows("in.state,timestamp,models_used,out.electricity.cooling.energy_consumption.kwh,out.electricity.total.energy_consumption.kwh,out.natural_gas.total.energy_consumption.kwh", "CO,2024-07-16 07:{}:00,5,0.1,{},9", TO, KWH), {}, 15),
    "ResStock, with no unit": (rows("bldg_id,timestamp,out.electricity.total.energy_consumption,out.electricity.total.energy_consumption_intensity", "7,2024-07-16 07:{}:00,{},0.001", TO, KWH), {}, 15),
    "OpenStudio": (rows("Time,Energy Use: Total,Fuel Use: Electricity: Total,End Use: Electricity: Heating\n,kBtu,kWh,kWh", "2024-07-16T07:{}:00,9,{},0", FROM, KWH), CHICAGO, 15),
    "Fluvius": (rows("Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Meter;Metertype;Register;Volume;Eenheid;Validatiestatus", '16-07-2024;14:{0}:00;16-07-2024;14:{1}:00;="54";1S;Digitale meter;Afname Dag;{2};kWh;Uitgelezen\n16-07-2024;14:{0}:00;16-07-2024;14:{1}:00;="54";1S;Digitale meter;Injectie Dag;0,000;kWh;Uitgelezen', FROM, TO, COMMAS), {}, 15),
    "ESB Networks": (rows("MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time", "10,1,{0},Active Import Interval (kW),16-07-2024 {1}\n10,1,0.0,Active Export Interval (kW),16-07-2024 {1}", (3, 2, 1), ("14:30", "14:00", "13:30")), {}, 30),
    "Enedis": (rows("Identifiant PRM;Type de donnees;Date de debut;Date de fin;Grandeur physique;Unite;Pas en minutes\n123;Courbe de charge;01/07/2024;21/07/2024;Energie active;W;\nHorodate;Valeur", "2024-07-16T{}:00+02:00;{}000", ("14:30", "15:00", "15:30"), (1, 2, 3)), {}, 30),
    "Enedis, in one table": (rows("Identifiant PRM;Date de début;Date de fin;Grandeur physique;Unité;Horodate;Valeur;Nature;Pas", "3;2024-07-01;2024-07-21;PA;W;2024-07-16 {}:00;{}000;R;PT30M", ("14:30", "15:00", "15:30"), (1, 2, 3)), {}, 30),
    "Datadis": (rows("CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion", "ES01;16/07/2024;{};{},000;R", (15, 16, 17), (1, 2, 3)), {}, 60),
    "Wiener Netze": (rows("Datum;Zeit von;Zeit bis;Strasse - AT001 (1) - Verbrauch [kWh];;", "16.07.2024;14:{}:00;14:{}:00;{};;", FROM, TO, COMMAS), BERLIN, 15),
    "Netz NÖ": (rows("Messzeitpunkt;Einspeisung (kWh);Qualität;Verbrauch (kWh);Qualität;", "16.07.2024 14:{};0,000;G;{};G;", TO, COMMAS), {}, 15),
    "Fingrid": (rows("Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Lukeman tyyppi;Alkuaika;Määrä;Laatu", "643;8716;PT15M;kWh;BN01;2024-07-16T12:{}:00Z;{};OK", FROM, COMMAS), {}, 15),
    "Octopus": (rows("Consumption (kWh), Estimated Cost Inc. Tax (p), Start, End", "{}, 3.1, 2024-07-16T13:{}:00+01:00, 2024-07-16T13:{}:00+01:00", KWH, FROM, TO), {}, 15),
    "HomeWizard": (rows("time,Import T1 kWh,Import T2 kWh,Export T1 kWh,L1 max W", "2024-07-16 14:{},{},{},5.0,900", (*FROM, "45"), (10, 10.25, 10.25, 10.25), (20, 20, 20.5, 21.25)), BERLIN, 15),
    "Home Assistant's power": (rows("entity_id,state,last_changed", "sensor.power,{},2024-07-16T12:{}:00.100Z", (1000, 2000, 3000, "unavailable"), (*FROM, "45")), {"unit": "W"}, 15),
    "quarter-hours across": ("Giorno;" + ";".join(f"{n // 4:02}:{n % 4 * 15:02}-{(n + 1) // 4 % 24:02}:{(n + 1) % 4 * 15:02}" for n in range(96)) + "\n16/07/2024" + ";" * 56 + ";0,25;0,5;0,75", {"unit": "kWh"} | BERLIN, 15),
    "settlement periods": (rows("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND (kW)", "16-JUL-2024,{},{}", (27, 28, 29, 48), (1, 2, 3, 9)), {"timezone": "Europe/London"}, 30),
    "lengths in a column": (rows("start,Duration (min),kWh", "2024-07-16T{}Z,{},{}", ("12:00", "12:15", "12:30", "18:00"), (15, 15, 15, 1), (*KWH, 9)), {}, 15),
    "BC Hydro": (rows("Account Number,Interval Start Date/Time,Net Consumption (kWh),Demand (kW)", "1,2024-07-16 07:{},{},0.00", FROM, KWH), CHICAGO, 15),
    "Eloverblik": (rows("MålepunktsID;Fra_dato;Til_dato;Mængde;Måleenhed", "571;16-07-2024 14:{}:00;16-07-2024 14:{}:00;{};KWH", FROM, TO, COMMAS), BERLIN, 15),
    "Enedis as JSON": ({"meter_reading": {"reading_type": {"unit": "W"}, "interval_reading": hourly(lambda n: {"value": f"{n}000", "date": f"2024-07-16 14:{15 * n}:00", "interval_length": "PT15M"})}}, {}, 15),
    "Shelly": (rows("Date/time UTC,Active energy Wh,Returned energy Wh,Min V", "2024-07-16 12:{},{},0,230", FROM, (250, 500, 750)), {}, 15),
    "Emporia": (rows("Time Bucket (America/Chicago),Mains (kWhs)", "07/16/2024 07:{}:00,{}", FROM, KWH), {}, 15),
    "JavaScript's times": (rows("time,kW", "Tue Jul 16 2024 14:{}:00 GMT+0200 (Central European Summer Time),{}", FROM, (1, 2, 3)), {}, 15),
    "Java's times": (rows("time,kW", "2024-07-16T14:{}:00+02:00[Europe/Berlin],{}", FROM, (1, 2, 3)), {}, 15),
    "day and night tariffs": (rows("Beginn;Verbrauch HT (kWh);Verbrauch NT (kWh);Einspeisung (kWh)", "16.07.2024 14:{};{};0,25;9", FROM, ("0", "0,25", "0,5")), BERLIN, 15),
    "E-REDES": (rows("Contador;Data;Hora;Consumo registado, Ativa (kW);Estado", "1;2024/07/16;13:{};{};Real", TO, (1, 2, 3)), {}, 15),
    "a zone in hours that changes": (rows("time,tz,kW", "2024-07-16 {},{},{}", ("07:00", "08:00", "08:00"), (-5, -5, -6), (1, 2, 3)), {}, 60),
    "amounts with their units": (hourly(lambda n: {"time": iso(11 + n), "power": {"value": 1000 * n, "unit": "W"}, "voltage": {"value": 230, "unit": "V"}}), {}, 60),
    "Stromnetz Graz": (rows("Ablesezeitpunkt,Verbrauch Einheitstarif", "2024-07-16T14:{}:00.000+02:00,{}", TO, KWH), {}, 15),
    "dots in the time of day": (rows("Fra dato;Til dato;kWh", "2024-07-16 14.{};2024-07-16 14.{}.00;{}", FROM, TO, COMMAS), BERLIN, 15),
    "a wider table above": (rows("Zählpunkt;Kennzahl;Nummer;Export ab;Export bis\nAT1;1;2;01.07.2024;31.07.2024\nStartdatum;Startuhrzeit;Verbrauch (in kWh)", "16.07.2024;14:{};{}", FROM, COMMAS), BERLIN, 15),
    "two clocks and a local date": (rows("Date,Time (UTC),Time,kW", "2024-07-17,{}:00,0{}:00,{}", (12, 13, 14), (0, 1, 2), (1, 2, 3)), {"timezone": "Pacific/Auckland"}, 60),
    "a counter that opens with a false zero": (rows("time,Zählerstand (kWh)", "2024-07-16T{}:00:00Z,{}", (11, 12, 13, 14, 15), (0, 70, 71, 73, 76)), {}, 60),
    "a counter": (rows("time,Zählerstand (kWh)", "2024-07-16T{}:00Z,{}", (12, 13, 14, 15), (70, 71, 73, 76)), {}, 60),
}

NORD_POOL = hourly(lambda n: {"start": iso(13 + n, "+02:00"), "end": iso(14 + n, "+02:00"), "value": n})
ENTSOE = hourly(lambda n: {"time": f"2024-07-16 {13 + n}:00:00+02:00", "price": n / 100})
PRICES = {
    "Nord Pool in Home Assistant": ({"entity_id": "sensor.nordpool", "state": "1", "last_changed": iso(9), "attributes": {"unit": "kWh", "currency": "SEK", "today": [1, 2], "raw_today": NORD_POOL[:2], "raw_tomorrow": NORD_POOL[2:], "unit_of_measurement": "Öre/kWh"}}, {}, "SEK"),
    "ENTSO-E in Home Assistant": ({"prices_today": ENTSOE[:2], "prices_tomorrow": ENTSOE[2:], "prices": ENTSOE, "unit_of_measurement": "€/kWh"}, {}, "EUR"),
    "Nord Pool's data portal": ({"deliveryDateCET": "2024-07-16", "updatedAt": iso(1), "currency": "NOK", "multiAreaEntries": hourly(lambda n: {"deliveryStart": iso(11 + n), "deliveryEnd": iso(12 + n), "entryPerArea": {"NO1": 10 * n, "NO2": 5}}), "blockPriceAggregates": [{"blockName": "Peak", "deliveryStart": iso(6)}]}, {"node": "NO1"}, "NOK"),
    "Octopus": ({"count": 3, "results": hourly(lambda n: {"value_exc_vat": 0.5, "value_inc_vat": 4 - n, "valid_from": iso(15 - n), "valid_to": iso(16 - n), "payment_method": None})}, {}, "GBP"),
    "Tibber": ({"data": {"viewer": {"homes": [{"priceInfo": {"today": hourly(lambda n: {"total": n / 100, "energy": 0.1, "startsAt": iso(13 + n, ".000+02:00"), "currency": "NOK"}), "tomorrow": []}}]}}}, {}, "NOK"),
    "Energinet": ({"total": 6, "records": [{"HourUTC": iso(11 + n, ""), "HourDK": iso(13 + n, ""), "PriceArea": area, "SpotPriceDKK": 75, "SpotPriceEUR": 10 * n} for n in (1, 2, 3) for area in ("DK1", "DK2")]}, {"node": "DK1", "column": "SpotPriceEUR"}, "EUR"),
    "elprisetjustnu": (hourly(lambda n: {"SEK_per_kWh": n / 100, "EUR_per_kWh": 1, "EXR": 11.2, "time_start": iso(13 + n, "+02:00"), "time_end": iso(14 + n, "+02:00")}), {"column": "SEK_per_kWh"}, "SEK"),
    "Energy-Charts": ({"license_info": "CC", "unix_seconds": hourly(lambda n: NOON + 3600 * (n - 1)), "price": [10, 20, 30], "unit": "EUR / MWh"}, {}, "EUR"),
    "Elering": ({"success": True, "data": {area: hourly(lambda n, k=k: {"timestamp": NOON + 3600 * (n - 1), "price": k * n}) for area, k in (("ee", 10), ("fi", 7))}}, {"node": "ee", "unit": "EUR/MWh"}, "EUR"),
    "SMARD's pairs": ({"meta_data": {"version": 1}, "series": hourly(lambda n: [1000 * (NOON + 3600 * (n - 1)), 10 * n])}, {"unit": "EUR/MWh"}, "EUR"),
    "EIA": ({"response": {"data": hourly(lambda n: {"period": f"2024-07-16T{11 + n}", "value": str(n), "value-units": "cents per kilowatthour"})}}, {"timezone": "UTC"}, ""),
    "times as keys": ({"price ($/MWh)": {iso(11 + n): 10 * n for n in (1, 2, 3)}}, {}, "$"),
    "a document on each line": ("\n".join(map(json.dumps, ENTSOE)), {"unit": "GBP/kWh"}, "GBP"),
    "OMIE": ("OMIE;Fecha Emisión :15/07/2024 - 13:23;;16/07/2024;Precio (EUR/MWh);;\n\n;" + ";".join(map(str, range(1, 25))) + ";\nPrecio marginal en el sistema español (EUR/MWh)" + ";  5,00" * 24 + ";\nPrecio marginal en el sistema portugués (EUR/MWh)" + ";" * 14 + ";10,00;20,00;30,00" + ";" * 8 + "\nEnergía total (MWh)" + ";12.345,6" * 24 + ";\n;;;;", {"node": "portugués"}, "EUR"),
    "OMIE's file with no header": (rows("MARGINALPDBC;", "2024;07;16;{};5;{};", (15, 16, 17, 24), (10, 20, 30, 9)) + "\n*", {"node": "España"}, "EUR"),
    "ISO New England's report": (rows("C,Hourly LMP Report\nH,Date,Hour Ending,Location ID,Location Name,Location Type,Locational Marginal Price,Energy Component\nH,Date,HE,String,String,String,Number,$", "D,07/16/2024,{0},4000,.H.HUB,HUB,7,9\nD,07/16/2024,{0},4001,.Z.MAINE,ZONE,{1}0,9", ("09", 10, 11), (1, 2, 3)) + "\nT,6 lines", {"node": "4001"}, "USD"),
    "PSE": ({"value": hourly(lambda n: {"dtime": f"2024-07-16 {14 + n}:00:00", "rce_pln": 10 * n, "dtime_utc": f"2024-07-16 {12 + n}:00:00", "business_date": "2024-07-16"})}, {}, "PLN"),
    "ENTSO-E, each line in one cell": (rows('"MTU (UTC),""Area"",""Day-ahead Price (EUR/MWh)"""', '"16/07/2024 {}:00 - 16/07/2024 {}:00,""BZN|GR"",""{}0"""', (12, 13, 14), (13, 14, 15), (1, 2, 3)), {}, "EUR"),
    "PSE's day-ahead": ({"value": hourly(lambda n: {"business_date": "2024-07-16", "csdac_pln": 10 * n, "dtime_utc": f"2024-07-16 {12 + n}:00:00"})}, {}, "PLN"),
    "IESO": (rows("\\\\Yearly HOEP OR Predispatch Report,,,\nDate,Hour,HOEP,Hour 1 Predispatch", "2024-07-16,{},{}0,7", (8, 9, 10), (1, 2, 3)), {"timezone": "America/Toronto"}, "CAD"),
    "a tariff's periods": (rows("date,hour beginning,period,HB_WEST", "2024-07-16,{},{},{}", (7, 8, 9), (1, 1, 2), (1, 2, 3)), {"unit": "c/kWh"} | CHICAGO, ""),
    "a time that is also the end": (rows("time,end,c/kWh", "2024-07-16T{0}:00Z,2024-07-16T{0}:00Z,{1}", (13, 14, 15), (1, 2, 3)), {}, ""),
    "a contract's end": (rows("time,contract end,c/kWh", "2024-07-16T{}:00Z,2025-01-01,{}", (12, 13, 14, 15), (1, 2, 3, 4)), {}, ""),
    "a row of units": (rows("Delivery;Price;Volume\nUTC;EUR/MWh;MWh", "16.07.2024 {}:00;{}0,0;7", (12, 13, 14), (1, 2, 3)), {}, "EUR"),
    "units that change": (rows("time,price,unit", "2024-07-16T{}:00Z,{}", (12, 13, 14), ("10,EUR/MWh", "0.02,EUR/kWh", "3,ct/kWh")), {}, "EUR"),
    "year, month, day and hour": (rows("Year,Month,Day,Hour Ending,Price ($/MWh)", "2024,7,16,{},{}0", (8, 9, 10), (1, 2, 3)), CHICAGO, "$"),
}

WEATHER = {
    "Open-Meteo": ({"latitude": 52.5, "longitude": 13.4, "utc_offset_seconds": 7200, "timezone": "Europe/Berlin", "hourly_units": {"time": "iso8601", "temperature_2m": "°F"}, "hourly": {"time": hourly(lambda n: f"2024-07-16T{13 + n}:00"), "temperature_2m": [33.8, 35.6, 37.4]}, "daily": {"time": ["2024-07-16"], "temperature_2m_max": [9]}}, {}),
    "the National Weather Service": ({"properties": {"units": "us", "updateTime": iso(3), "periods": hourly(lambda n: {"number": n, "startTime": iso(6 + n, "-05:00"), "endTime": iso(7 + n, "-05:00"), "temperature": 32 + 1.8 * n, "temperatureUnit": "F", "dewpoint": {"unitCode": "wmoUnit:degC", "value": 0}})}}, {}),
    "its observations": ({"features": hourly(lambda n: {"properties": {"timestamp": iso(11 + n, "+00:00"), "temperature": {"unitCode": "wmoUnit:degC", "value": n}}})}, {}),
    "MET Norway": ({"geometry": {"coordinates": [10.7, 59.9, 5]}, "properties": {"meta": {"units": {"air_temperature": "celsius"}}, "timeseries": hourly(lambda n: {"time": iso(11 + n), "data": {"instant": {"details": {"air_temperature": n}}}})}}, {}),
    "OpenWeather": ({"list": hourly(lambda n: {"dt": NOON + 3600 * (n - 1), "main": {"temp": 273.15 + n, "temp_min": 1}, "weather": [{"id": 800}], "dt_txt": f"2024-07-16 {11 + n}:00:00"})}, {"unit": "K"}),
    "Home Assistant's history": ([[{"entity_id": "sensor.outside", "state": "1", "attributes": {"unit_of_measurement": "°C"}, "last_changed": iso(12)}, {"state": "2", "last_changed": iso(13)}, {"state": "3", "last_changed": iso(14)}]], {}),
    "NOAA LCD": (rows("STATION,DATE,REPORT_TYPE,SOURCE,HourlyDryBulbTemperature,REPORT_TYPE,SOURCE", "725,2024-07-16T{0}:00,{1},7,{2},{1},7", ("06:00", "07:00", "07:00", "07:00", "07:30", "08:00"), ("FM-15", "FM-12", "FM-15", "SOD  ", "FM-16", "FM-15"), (33.8, 35, 35.6, "", "90s", 37.4)), {"unit": "F"} | CHICAGO),
    "NOAA ISD": (rows("STATION,DATE,REPORT_TYPE,TMP", '725,2024-07-16T{}:00,FM-15,"{}"', ("12:00", "13:00", "13:30", "14:00"), ("+0010,5", "+0020,A", "+9999,9", "+0030,1")), {}),
    "DWD": (rows("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", "  44;20240716{};  3;   {}.0;  80;eor", (12, 13, 14), (1, 2, 3)), {}),
    "OpenWeather's history": (rows("dt,dt_iso,timezone,temp", "{},2024-07-16 {}:00:00 +0000 UTC,-18000,{}", (NOON, NOON + 3600, NOON + 7200), (12, 13, 14), (1, 2, 3)), {"unit": "C"}),
    "a zone in a title": (rows("# Units: time in UTC, local_time in Europe/Berlin, t2m in °C\ntime,local_time,t2m", "2024-07-16 {}:00,2024-07-16 {}:00,{}", (12, 13, 14), (14, 15, 16), (1, 2, 3)), BERLIN),
    "Iowa's airport archive": (rows("station,valid(UTC),tmpf,dwpf", "DSM,2024-07-16 {}:00,{},M", (12, 13, 14), (33.8, 35.6, 37.4)), {}),
    "a logger's row of units": (rows('"TOA5","CR1000"\nTIMESTAMP,RECORD,AirTemp\nTS,RN,Deg C', "2024-07-16 {}:00:00,7,{}", (12, 13, 14), (1, 2, 3)), {"timezone": "UTC"}),
}
# fmt: on


@pytest.mark.parametrize("name", METERS)
def test_a_meters_export_gives_kilowatts(name):
    text, flags, minutes = METERS[name]
    assert_one_two_three(read_profile(content(text), flags=FLAGS, **flags), minutes)


@pytest.mark.parametrize("name", PRICES)
def test_a_publishers_prices_come_with_their_currency(name):
    text, flags, currency = PRICES[name]
    series = read_prices(content(text), **flags)
    assert_one_two_three(series, 60)
    assert series.currency == currency


@pytest.mark.parametrize("name", WEATHER)
def test_a_weather_service_gives_celsius(name):
    text, flags = WEATHER[name]
    assert_one_two_three(read_outdoor_c(content(text), flags=FLAGS, **flags), 60)


@pytest.mark.parametrize(
    ("name", "flags", "first", "minutes", "values"),
    [
        ("spp-one-node.csv", CHICAGO | {"unit": "USD/MWh"}, "2024-07-13T05:00", 60, [1, 2, 3]),
        ("spp.csv", {"node": "HUB_A"}, "2024-07-13T05:00", 60, [1, 2, 3]),
        ("isone-smd.csv", {"unit": "USD/MWh"}, "2023-01-01T05:00", 60, [1, 2, 3]),
        ("aeso.csv", {"unit": "CAD/MWh"}, "2024-07-13T06:00", 60, [1, 2, 3]),
        ("nordpool-elspot.csv", {"column": "SE3"}, "2019-01-12T23:00", 60, [1.1, 2.1, 3.1]),
        ("omie.txt", {}, "2024-07-12T22:00", 60, [1, 2, 3]),
        ("comed.csv", {"unit": "c/kWh"}, "2024-07-03T09:45", 5, [1, 2, 3]),
        ("awattar.json", {}, "2024-07-01T00:00", 60, [1]),
        ("load-kwh.csv", CHICAGO, "2003-07-02T05:00", 15, [1, 2]),
        ("load-hour-1-24.csv", CHICAGO, "2003-07-01T05:00", 60, [*range(101, 125), 201]),
        ("load-ranges.csv", CHICAGO, "2003-07-01T22:00", 720, [1000, 2000]),
        ("load-start-end.csv", CHICAGO, "2003-07-02T05:00", 360, [10, np.nan, np.nan, 20]),
    ],
)  # fmt: skip
def test_ordinary_files_give_their_right_values(name, flags, first, minutes, values):
    read = read_profile if name.startswith("load") else read_prices
    series = read(shared(f"ordinary/{name}"), **flags)
    edges_s = datetime.fromisoformat(f"{first}Z").timestamp() + 60 * minutes * np.arange(
        len(values)
    )
    assert series.start_s[0] == edges_s[0]
    for times_s in (edges_s, edges_s + 60 * minutes - 1):
        np.testing.assert_allclose(series.at(times_s), values)


def test_a_series_across_the_page_is_chosen_by_its_whole_name():
    column = "Precio marginal en el sistema portugués"
    assert_one_two_three(read_prices(content(PRICES["OMIE"][0]), column=column), 60)


def test_an_empty_cell_is_zero_only_where_its_row_says_that_nothing_was_used():
    cells = ("0,25;Uitgelezen", ";Geen verbruik", ";Geen gegevens", "0,5;Uitgelezen")
    text = rows("start;kWh;status", "2024-07-16T12:{}Z;{}", (*FROM, 45), cells)
    loads_kw = read_profile(content(text)).at(NOON + 900 * np.arange(4))
    np.testing.assert_array_equal(loads_kw, [1, 0, np.nan, 2])


def test_a_lone_quarter_hour_of_ercots_second_pass_keeps_its_place():
    top = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointPrice,DSTFlag"
    series = read_prices(content(f"{top}\n11/03/2024,2,3,HB_WEST,10,Y"))
    start_s = datetime.fromisoformat("2024-11-03T01:30-06:00").timestamp()
    assert (series.start_s[0], series.end_s[0]) == (start_s, start_s + 900)


def test_a_meters_missing_row_is_a_gap_and_not_a_lower_load():
    days = rows("date,kWh", "2024-07-{:02},24", (1, 2, 3, 5))
    series = read_profile(content(days), timezone="UTC")
    assert (series.values.tolist(), series.end_s[2] < series.start_s[3]) == ([1] * 4, True)


def test_a_meters_whole_days_from_a_quarter_past_midnight_are_stamped_at_their_ends():
    stamps = np.datetime64("2024-07-16T00:00") + np.arange(1, 97) * np.timedelta64(15, "m")
    series = read_profile(content(rows("Zeitstempel,kWh", "{}Z,0.25", stamps)))
    assert (series.start_s[0], series.end_s[-1]) == (NOON - 43_200, NOON + 43_200)


def test_a_days_last_end_may_be_written_as_its_own_midnight():
    text = rows("Date,End Time,kWh", "2024-07-16,{},0.25", ("23:30", "23:45", "00:00"))
    assert read_profile(content(text), timezone="UTC").end_s[-1] == NOON + 43_200


def test_power_at_a_few_numbered_hours_holds_until_the_next():
    series = read_profile(content(rows("date,hour,kW", "2024-07-16,{},1", (0, 18))), timezone="UTC")
    assert series.value(NOON) == 1


def test_a_meter_in_clock_time_keeps_all_25_hours_of_the_long_day():
    hours = [0, 1, 1, *range(2, 24)]
    text = rows(
        "DATE,START TIME,END TIME,kWh", "2024-11-03,{0:02}:00,{0:02}:59,{1}", hours, range(25)
    )
    series = read_profile(content(text), unit="kWh each", **CHICAGO)
    assert series.values.tolist() == list(range(25))
    assert (series.start_s[1:] == series.end_s[:-1]).all()


def test_sunlight_in_each_interval_becomes_power():
    text = rows("start,outdoor_c,GHI (Wh/m2)", "2024-07-16T12:{}Z,20,{}", FROM, KWH)
    assert_one_two_three(read_sun_w_m2(content(text)), 15)


def test_gzip_and_a_zip_with_other_files_read_like_the_plain_file():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(
            "billing.csv", "TYPE,START DATE,END DATE,USAGE\nbill,2024-06-01,2024-07-01,9"
        )
        archive.writestr("usage.csv", GREEN_BUTTON)
    for data in (gzip.compress(GREEN_BUTTON.encode()), packed.getvalue()):
        assert_one_two_three(read_profile(content(data), **CHICAGO), 15)
