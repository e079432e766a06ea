"""Files that are ambiguous, damaged or too large are refused with their cause."""

import gzip
import json
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.thermobid.tables.test_downloads import (
    CHICAGO,
    METERS,
    NOON,
    PRICES,
    WEATHER,
    content,
    espi,
    iso,
)
from thermobid.errors import InputError
from thermobid.tables import containers, read_outdoor_c, read_prices, read_profile, read_sun_w_m2
from thermobid.tables.timed import FLAGS

T = "\n2024-07-16T12:00Z"
U = "\n2024-07-16T13:00Z"


@pytest.mark.parametrize(
    ("read", "text", "flags", "cause"),
    [
        (read_profile, f"time,usage{T},1", {"flags": FLAGS}, "--unit, such as kW or kWh"),
        (read_profile, f"time,usage{T},1", {}, "in brackets, one of: kW, kWh"),
        (read_profile, f"time,load (kVA){T},1", {"unit": "kW"}, "no unit of load"),
        (read_profile, f"time,usage,units{T},1,therms", {"unit": "kWh"}, '"therms" is no unit'),
        (read_profile, f"time,kWh{T},1", {"unit": "kW", "flags": FLAGS}, "leave out --unit"),
        (read_profile, f"time,kw\n,MW{T},1", {}, "has MW under its name"),
        (read_profile, f"time,kWh{T},1", {}, "how long"),
        (read_profile, f"end,kWh{T},1{T},1", {}, "how long"),
        (read_profile, f"time,Einspeisung (kWh){T},1{U},1", {}, "sent back"),
        (read_profile, f"time,kWh{T},5000{U},5001", {}, "running total"),
        (read_profile, f"time,a (kW),b (kW){T},1,2", {}, r"keep only one \(a, b\)"),
        (
            read_profile,
            espi((72, 1, 0, [1]), (72, 1, 0, [2])),
            {"flags": FLAGS},
            "meter 1, meter 2",
        ),
        (read_profile, espi((169, 1, 0, [1])), {}, "no readings in Wh"),
        (read_prices, f"time,Price ($){T},1", {"unit": "c/kWh"}, "cannot be in c/kWh"),
        (read_prices, f"time,price per kWh{T},1", {"unit": "$/MWh"}, "cannot be in"),
        (read_prices, f"time,price (USD/therm){T},1", {"unit": "$/MWh"}, "no unit of price"),
        (read_prices, f"time,price,unit{T},1,EUR/MWh{U},1,SEK/MWh", {}, "mixes the units"),
        (read_prices, f"In EUR/MWh\ntime,price{T},1", {"unit": "c/kWh"}, "leave out --unit"),
        (read_prices, "A note\n" * 101 + f"time,c/kWh{T},1", {}, "100 title rows"),
        (read_prices, '{"error": "no key"}', {}, "no list of values.*no key"),
        (read_prices, '{"a": [1,\n2', {}, "line 2: not valid JSON"),
        (read_prices, '{"a":' * 40 + "1" + "}" * 40, {}, "over 30 deep"),
        (read_prices, "[" * 100_000, {}, "over 30 deep"),
        (read_prices, "<a>" * 40 + "<IntervalReading>", {}, "over 30 deep"),
        (read_prices, '<!DOCTYPE a [<!ENTITY b "c">]><IntervalReading/>', {}, "DOCTYPE"),
        (read_prices, gzip.compress(b"0" * 1_000_001), {}, "1 MB when unpacked"),
        (read_prices, gzip.compress(b"time,price")[:-5], {}, "damaged"),
        (
            read_prices,
            ",".join(f"c{n}" for n in range(80)) + "\n" + "2024-07-16,12:00," * 40,
            {},
            "40 columns of dates and 40 of times",
        ),
        (read_prices, b"PAR1", {}, "Parquet"),
        (read_sun_w_m2, f"time,outdoor_c,GHI (langleys){T},1,1", {}, "no unit of sunlight"),
        (read_sun_w_m2, f"time,outdoor_c,GHI (lux){T},1,1", {}, "no unit of sunlight"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_rightly_is_refused(monkeypatch, read, text, flags, cause):
    monkeypatch.setattr(containers, "MAX_MB", 1)
    with pytest.raises(InputError, match=cause):
        read(content(text), **flags)


def test_only_the_tariffs_of_energy_drawn_are_added_up():
    for names in ("T1 (kWh),T2 (kWh)", "load T1 (kW),load T2 (kW)", "usage 1 (kWh),usage 2 (kWh)"):
        with pytest.raises(InputError, match="2 load columns"):
            read_profile(content(f"time,{names}{T},1,2{U},1,2"))


LONG = "9" * 4000


@pytest.mark.parametrize(
    "text",
    [
        [{"time": iso(1), "entity_id": LONG}, *[{}] * 2000],
        [{"time": iso(1), **{f"unit {n}": 1 for n in range(2000)}}, *[{}] * 2000],
        {LONG: [{"time": iso(1), "price": 1}] * 2000, "b": [{"time": iso(1), "price": 1}]},
        espi((72, 1, LONG, [1] * 500)),
        "date,node," + ",".join(map(str, range(1, 999))) + f"\n2024-07-16,a{LONG}" + ",1" * 998,
    ],
    ids=["an entity", "empty cells", "a series' name", "a power of ten", "hours across"],
)
def test_a_small_file_cannot_fill_the_memory_by_what_each_row_repeats(text):
    with pytest.raises(InputError, match="too large once it is laid out"):
        read_prices(content(text))


def assert_sound_or_refused(data):
    for read in (read_prices, read_profile, read_outdoor_c):
        try:
            series = read(content(data), **CHICAGO)
        except InputError:
            continue
        assert np.isfinite(series.values).all()
        assert (series.start_s < series.end_s).all()
        assert (series.end_s[:-1] <= series.start_s[1:]).all()


SAMPLES = [
    content(text).data for text, *_ in (*METERS.values(), *PRICES.values(), *WEATHER.values())
]
SCRAPS = [b"", b"\0", b"\xff", *(bytes([mark]) for mark in b',\n";:-9 #{}[]<>/e')]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("times", [2, pytest.param(100, marks=pytest.mark.soak)])
def test_any_damaged_download_is_read_soundly_or_refused(times):
    random = Random(times)
    for data in [*SAMPLES, gzip.compress(SAMPLES[0], mtime=0)] * times:
        for _ in range(random.randint(1, 3)):
            at = random.randrange(len(data))
            data = data[:at] + random.choice(SCRAPS) + data[at + random.randrange(10) :]
        assert_sound_or_refused(data)


KEYS = st.sampled_from(
    ["time", "end", "price", "kw", "unit", "units", "columns", "", "\ud800", iso(1)]
)
LEAVES = st.sampled_from(
    [iso(1), iso(2), NOON, 1.5, 1e308, None, True, "kW", "c/kWh", "\ud800", "\0"]
)


@settings(max_examples=60)
@given(
    st.recursive(
        LEAVES, lambda v: st.lists(v, max_size=3) | st.dictionaries(KEYS, v), max_leaves=15
    )
)
def test_any_json_is_read_soundly_or_refused(document):
    assert_sound_or_refused(json.dumps({"data": document}))
