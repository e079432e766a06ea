import io
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sim_devices.weather import generated_weather, read_weather, write_weather
from sim_devices.weather.regions import local_zone
from sim_devices.weather.sun import Place, split_global, sun_direction
from tests.support import ROOT, shared
from thermobid.errors import InputError
from thermobid.tables import read_table, read_times

GREENSBORO = Path(find_spec("pvlib").origin).parent / "data" / "723170TYA.CSV"
EPW = "LOCATION,Town,,,,1,49.5,8.5,1,96\nDATA PERIODS,1,1,Data,Monday,1/1,1/1\n" + "".join(
    f"2020,1,1,{hour},60,?,{dry},0,{rh},0,0,0,0,0,{dni},0\n"
    for hour, dry, rh, dni in [(1, 2, 80, 0), (2, 99.9, 999, 9999), (3, 4, 60, 999)]
)
OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
30.3,-97.7,150,-18000,America/Chicago,GMT-5

time,temperature_2m (°F),dew_point_2m (°F),shortwave_radiation (W/m²)
2024-07-01T13:00,86,68,900
2024-07-01T14:00,95,68,850

time,temperature_2m_max (°F)
2024-07-01,97
"""
NSRDB = """Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone
NSRDB,1,39.7,-105,0,-7
Year,Month,Day,Hour,Minute,DHI,DNI,Temperature
2020,7,1,18,30,100,800,30
"""
TMY3 = """1,"TOWN",IA,-6.0,41.5,-93.7,292
Date (MM/DD/YYYY),Time (HH:MM),DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),RHum (%)
1/2/2003,23:00,0,0,-9900,50
1/2/2003,24:00:00,0,0,3,50
"""
PVGIS = """Latitude (decimal degrees): 45.0
Longitude (decimal degrees): 8.0
time(UTC),T2m,RH
20180101:0000,2,94
"""


def hours(first, count=1, step=1):
    return datetime.fromisoformat(first).timestamp() + 3600 * step * np.arange(count)


@pytest.fixture
def read(tmp_path):
    def read(text, **flags):
        (tmp_path / "w.csv").write_text(text, encoding="utf-8")
        return read_weather(tmp_path / "w.csv", **flags)

    return read


def printed(weather):
    write_weather(weather, out := io.StringIO())
    return out.getvalue()


@pytest.mark.parametrize(
    ("text", "humidity"),
    [
        ("STATIONS_ID;MESS_DATUM;TT_TU;RF_TU\n44;2024071612;20.0;80.0", 0.8),
        # Water's vapour pressure is 1.228 kPa at 10 °C, and 2.339 kPa at 20 °C.
        ('DATE,REPORT_TYPE,TMP,DEW\n2024-07-16T12:00:00,FM-15,"+0200,5","+0100,5"', 1.228 / 2.339),
    ],
    ids=["DWD", "NOAA ISD"],
)
def test_humidity_is_found_under_a_publishers_own_name(read, text, humidity):
    assert read(text).readings[1] == pytest.approx([humidity], abs=0.005)


def test_a_forecast_for_an_area_is_placed_at_its_first_corner(read):
    area = '"geometry": {"type": "Polygon", "coordinates": [[[-85, 30], [-85, 30.1]]]}'
    text = f'{{{area}, "periods": [{{"time": "2024-07-16T12:00Z", "outdoor_c": 20}}]}}'
    assert read(text).place == Place(30, -85)


@pytest.mark.parametrize(
    "name", [None, "des-moines.tmy3", "austin.tmy3", "pasco.tmy3", "mannheim.epw"]
)
def test_tmy3_and_epw_agree_with_pvlib(name):
    import pandas as pd
    import pvlib

    path = shared(f"weather/{name}") if name else GREENSBORO
    if path.suffix == ".epw":
        data, site = pvlib.iotools.read_epw(
            io.StringIO(path.read_text("latin-1")), coerce_year=2023
        )
        data.index += pd.Timedelta(hours=1)  # pvlib stamps an EPW row with its hour's start
    else:
        data, site = pvlib.iotools.read_tmy3(path, coerce_year=2023)
    weather = read_weather(path)
    now = weather.sample(np.array([stamp.timestamp() for stamp in data.index]))
    ours = np.array([now.outdoor_c, now.humidity * 100, now.dni_w_m2, now.dhi_w_m2]).T
    np.testing.assert_allclose(ours, data[["temp_air", "relative_humidity", "dni", "dhi"]])
    assert weather.place == Place(site["latitude"], site["longitude"])
    assert (weather.design_low_c, weather.design_high_c) == (
        data.temp_air.min(),
        data.temp_air.max(),
    )


@pytest.mark.parametrize("place", [Place(41.5, -93.7), Place(-33.9, 151.2), Place(65, 25)])
def test_the_sun_stands_where_pvlib_puts_it(place):
    import pandas as pd
    import pvlib

    time_s = hours("1980-01-01T00:00Z", 2000, step=263)
    times = pd.to_datetime(time_s, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, place.latitude, place.longitude)
    zenith, azimuth = np.radians(sun.zenith), np.radians(sun.azimuth)
    theirs = [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
    error = np.linalg.norm(np.array(sun_direction(time_s, place)) - theirs, axis=0)
    assert np.degrees(error).max() < 0.02


def test_global_light_splits_as_in_pvlib():
    import pandas as pd
    import pvlib

    time_s, ghi = hours("2024-04-04T15:00Z", 6), np.array([50, 200, 500, 700, 900, 950.0])
    times = pd.to_datetime(time_s, unit="s", utc=True)
    zenith = pvlib.solarposition.get_solarposition(times, 40, -90).zenith
    theirs = pvlib.irradiance.erbs(ghi, zenith, times)
    ours = split_global(time_s, Place(40, -90), ghi)
    np.testing.assert_allclose(ours, [theirs["dni"], theirs["dhi"]], atol=6)


@pytest.mark.parametrize("season", ["summer", "winter"])
def test_daily_solar_gain_is_within_a_percent_of_gridlabds(season):
    trace = read_table(shared(f"gridlabd/{season}.csv")).take(range(2 * 288))  # the Low house
    sun = read_weather(shared("weather/des-moines.tmy3")).sample(read_times(trace, None)).sun_w_m2
    ours, theirs = sun * 0.317 * 38.88, trace.numbers("solar_gain")
    np.testing.assert_allclose(ours.reshape(2, -1).sum(1), theirs.reshape(2, -1).sum(1), rtol=0.01)


@pytest.mark.parametrize(
    ("name", "zone", "typical", "rows", "first"),
    [
        ("austin.tmy3", "America/Chicago", True, 8760, "1994-01-01T01:00:00-06:00,11.7,0.83,0,0"),
        ("mannheim.epw", "Europe/Berlin", True, 8760, "2005-01-01T01:00:00+01:00,5.7,0.85,0,0"),
        ("nsrdb-psm3.csv", "America/Chicago", False, 17520, "2016-01-01T00:00:00-06:00,7,0.8153"),
        ("pvgis-tmy.csv", "Europe/Berlin", True, 8760, "2018-01-01T00:00:00+00:00,2.04,0.9438,0,0"),
        ("open-meteo.csv", "Europe/Berlin", False, 360, "2025-12-01T00:00:00+00:00,4.6,0.5"),
    ],
)
def test_publishers_files_load_and_their_printout_reads_back(
    read, name, zone, typical, rows, first
):
    weather = read_weather(shared(f"weather/{name}"))
    text = printed(weather)
    assert (str(weather.zone), weather.typical, text.count("\n")) == (zone, typical, rows + 1)
    assert text.startswith(f"time,outdoor_c,humidity,dni_w_m2,dhi_w_m2\n{first}")
    ours, again = weather.sample(weather.time_s), read(text).sample(weather.time_s)
    np.testing.assert_allclose(again.outdoor_c, ours.outdoor_c)
    assert again.sun_w_m2.sum() == pytest.approx(ours.sun_w_m2.sum(), rel=0.02)


def test_a_typical_year_repeats_28_february_and_wraps_at_new_year():
    weather = read_weather(GREENSBORO)

    def outdoor_c(*span):
        return weather.sample(hours(*span)).outdoor_c.tolist()

    assert outdoor_c("2024-02-29T01:00-05:00", 48) == outdoor_c("2023-02-28T01:00-05:00", 48)
    last_c, first_c = weather.readings[0, [-1, 0]]
    expected = [last_c, (last_c + first_c) / 2, first_c]
    assert outdoor_c("2031-01-01T00:00-05:00", 3, 0.5) == pytest.approx(expected)


def test_a_record_without_its_leap_day_repeats_28_february(read):
    rows = [
        f"2016-{d}T{h:02}:00Z,{h + k}" for d, k in [("02-28", 0), ("03-01", 1)] for h in range(24)
    ]
    weather = read("\n".join(["time,outdoor_c", *rows]))
    assert weather.sample(hours("2016-02-28T12:00Z", 3, 24)).outdoor_c.tolist() == [12, 12, 13]
    assert any("29 February" in note for note in weather.notes)


def test_codes_for_missing_are_filled_and_noted(read):
    weather = read(EPW)
    assert printed(weather).splitlines()[2] == "2020-01-01T02:00:00+01:00,3,0.7,499.5,0"
    assert "Missing temperature is interpolated in 1 of the rows." in weather.notes
    assert printed(read(TMY3)).splitlines()[2] == "2003-01-03T00:00:00-06:00,3,0.5,0,0"


def test_a_record_refuses_long_gaps_and_other_days_only_when_asked_for_them(read):
    rows = [f"2024-07-01T{hour:02}:00Z,{'' if 2 < hour < 12 else hour}" for hour in range(14)]
    weather = read("\n".join(["time,temp (C)", *rows]))
    assert weather.sample(hours("2024-07-01T00:00Z", 5, 0.5)).outdoor_c.tolist() == [
        0,
        0.5,
        1,
        1.5,
        2,
    ]
    with pytest.raises(InputError, match="no temperature for over 6 hours around 2024-07-01 03:00"):
        weather.sample(hours("2024-07-01T00:00Z", 13))
    with pytest.raises(InputError, match="runs from 2024-07-01 00:00 to 2024-07-01 13:00"):
        weather.sample(hours("2024-07-02T00:00Z"))


def test_open_meteo_in_local_time_and_fahrenheit(read):
    weather = read(OPEN_METEO)
    now = weather.sample(hours("2024-07-01T18:00Z", 2))
    assert (str(weather.zone), now.outdoor_c.tolist()) == ("America/Chicago", [30, 35])
    assert now.humidity[0] == pytest.approx(2.339 / 4.246, abs=0.002)  # kPa, from steam tables
    assert (now.dni_w_m2 > 500).all()


def test_nsrdb_in_utc_still_knows_the_local_clock(read):
    weather = read(NSRDB)
    assert (str(weather.zone), weather.first_s) == ("America/Denver", hours("2020-07-01T18:30Z"))
    assert str(read(NSRDB, timezone="Asia/Tokyo").zone) == "Asia/Tokyo"


def test_offsets_that_change_give_the_zone(read):
    weather = read("time,outdoor_c\n2024-03-10T01:00-06:00,5\n2024-03-10T03:00-05:00,6")
    assert str(weather.zone) == "America/Chicago"


@pytest.mark.parametrize(
    ("place", "offset_h", "zone"),
    [
        (Place(46.3, -119.1), -8, "America/Los_Angeles"),
        (Place(33.4, -112), -7, "America/Phoenix"),
        (Place(31.8, -106.4), -7, "America/Denver"),
        (Place(30.2, -85.7), -6, "America/Chicago"),
        (Place(21.3, -157.9), -10, "UTC-10:00"),
        (Place(35.7, 139.7), None, "UTC+09:00"),
    ],
)
def test_a_place_has_its_clock(place, offset_h, zone):
    assert str(local_zone(place, offset_h and offset_h * 3600)) == zone


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,outdoor_c\n2024-07-01 00:00,20", "--timezone"),
        ("time,temperature\n2024-07-01T00:00Z,20", "states no unit"),
        ("time,outdoor_c\n2024-07-01T00:00Z,85", "line 2: .* outside -90 to 60 °C"),
        ("time,price\n2024-07-01T00:00Z,20", "no outdoor temperatures"),
        ("time,outdoor_c\n2024-07-01T00:00Z,20\n2024-07-01T00:00Z,21", "line 3: .* line 2"),
        (TMY3.partition("\n")[2], "latitude, longitude and time zone"),
        (EPW.replace("49.5", "495"), 'line 1: "495" in column "latitude"'),
    ],
)
def test_what_is_unclear_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_example_covers_a_day_and_its_warm_up():
    weather = read_weather(ROOT / "examples/weather.csv")
    assert weather.sample(hours("2003-07-01T00:00-05:00", 49)).outdoor_c.max() == 33.5
    assert (str(weather.zone), weather.notes) == ("America/Chicago", ())


def test_generated_summers_have_their_hot_spells():
    des_moines = generated_weather("des-moines")
    assert (des_moines.design_low_c, des_moines.design_high_c) == pytest.approx((-23.3, 36.1))
    july = des_moines.sample(hours("2003-07-01T00:00-05:00", 48))
    assert (july.outdoor_c.min(), july.outdoor_c.max()) == pytest.approx((24, 34), abs=0.5)
    assert july.humidity.mean() > 0.6
    assert july.dni_w_m2.max() > 750
    august = generated_weather("austin").sample(hours("2016-08-01T00:00-05:00", 7 * 24))
    assert (august.outdoor_c.reshape(7, 24).max(axis=1) > 36).all()


@pytest.mark.parametrize("site", ["des-moines", "austin"])
def test_a_generated_year_resembles_the_measured_one(site):
    year_s = hours("2003-01-01T00:00-06:00", 8760)
    made = generated_weather(site).sample(year_s)
    real = read_weather(shared(f"weather/{site}.tmy3")).sample(year_s)
    months = [each.outdoor_c.reshape(12, -1).mean(axis=1) for each in (made, real)]
    np.testing.assert_allclose(*months, atol=3.5)
    assert made.sun_w_m2.mean() == pytest.approx(real.sun_w_m2.mean(), rel=0.2)
    changes = [np.diff(each.outdoor_c.reshape(365, 24).mean(axis=1)).std() for each in (made, real)]
    assert changes[0] == pytest.approx(changes[1], rel=0.4)


PLAIN = "time,outdoor_c,rh,ghi\n2024-03-10 01:00,5,50,0\n2024-03-10 12:00,6,50,500\n"
SCRAPS = st.sampled_from([b"", b",", b"\n", b'"', b";", b":", b"-", b"9", b" ", b"#"])


@settings(max_examples=80)
@given(st.sampled_from(["", EPW, OPEN_METEO, NSRDB, TMY3, PVGIS, PLAIN]), st.data())
def test_any_bytes_give_weather_or_an_input_error(tmp_path, text, data):
    content = text.encode()
    for _ in range(data.draw(st.integers(1, 3))):
        at = len(content) - data.draw(st.integers(0, len(content)))
        cut = data.draw(st.integers(0, 12))
        content = content[:at] + data.draw(SCRAPS | st.binary()) + content[at + cut :]
    (path := tmp_path / "w.csv").write_bytes(content)
    try:
        weather = read_weather(path, timezone="America/Chicago")
        assert printed(weather).count("\n") > 1
        now = weather.sample(weather.time_s)
    except InputError:
        return
    assert np.isfinite([now.outdoor_c, now.humidity, now.sun_w_m2]).all()
