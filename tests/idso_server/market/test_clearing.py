import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from idso_server.market.clearing import Clearing, clear, track
from protocol.curve import Curve, as_cutoff

STEPS = st.lists(
    st.tuples(
        st.sampled_from([-5, 0, 10, 10.001, 12.5]) | st.floats(-9999, 9999),
        st.integers(1, 6000),
        st.sampled_from([0, 0.5]) | st.floats(0, 0.999),
    ),
    max_size=30,
)
WATTS = st.floats(-1000, 100_000)


def curve_of(steps, fixed_w=0):
    cutoff, watts, rank = np.array(steps, float).reshape(-1, 3).T
    return Curve(np.array([float(fixed_w)]), np.zeros(len(rank), int), cutoff, watts, rank)


def drawn_w(curve, clearing):
    return curve.total_w(clearing.price, clearing.rank)


@given(STEPS, st.integers(0, 5000), WATTS)
def test_accepted_load_never_passes_a_feasible_limit(steps, fixed_w, limit_w):
    curve = curve_of(steps, fixed_w)
    clearing = clear(curve, 10, limit_w)
    assert (clearing.status == "infeasible") == (fixed_w > limit_w)
    assert drawn_w(curve, clearing) <= max(limit_w, fixed_w)
    assert clearing.price >= 10
    assert clearing.price == round(clearing.price, 3)


@given(STEPS, WATTS)
def test_a_floor_is_reached_whenever_the_bids_can(steps, least_w):
    curve = curve_of(steps)
    clearing = clear(curve, 10, least_w=least_w)
    assert drawn_w(curve, clearing) >= min(least_w, curve.watts.sum())
    assert clearing.price <= 10


@given(STEPS, WATTS, st.randoms())
def test_arrival_order_does_not_matter(steps, watts, random):
    shuffled = random.sample(steps, len(steps))
    assert clear(curve_of(steps), 10, watts) == clear(curve_of(shuffled), 10, watts)
    assert track(curve_of(steps), 10, watts) == track(curve_of(shuffled), 10, watts)


@pytest.mark.parametrize("distinct", [1, 7, 100_000])
@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.97])
def test_a_large_market_accepts_what_a_sorted_queue_would(distinct, share):
    random, size = np.random.default_rng(distinct), 50_000
    cutoff = as_cutoff(11 + random.integers(distinct, size=size) / 16)
    watts, rank = random.integers(1, 5000, size), random.permutation(size) / size
    curve, limit_w = curve_of(np.column_stack([cutoff, watts, rank])), share * watts.sum()
    queue_w = np.append(0, np.cumsum(watts[np.lexsort([rank, -cutoff])]))
    assert drawn_w(curve, clear(curve, 10, limit_w)) == queue_w[queue_w <= limit_w].max()


@pytest.mark.parametrize(("target_w", "watts"), [(1400, 1000), (1600, 2000), (2900, 3000)])
def test_a_target_is_met_by_the_nearest_step_at_a_negative_price_if_need_be(target_w, watts):
    curve = curve_of([(20, 1000, 0.1), (5, 1000, 0.2), (-8, 1000, 0.3)])
    clearing = track(curve, 10, target_w)
    assert (drawn_w(curve, clearing), clearing.price < 0) == (watts, watts == 3000)


def test_with_no_bids_the_supply_price_holds():
    assert clear(curve_of([]), 10, 5000) == Clearing(10, 1, "free")


def test_a_target_out_of_reach_sends_the_price_to_the_bound():
    assert track(curve_of([(5, 1000, 0)]), 10, 5000) == Clearing(-10_000, 1, "infeasible")
