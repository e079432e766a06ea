import numpy as np
import pytest

from idso_server.ledger.roster import Roster
from idso_server.live.attendance import Attendance
from idso_server.live.claim import Claim
from idso_server.live.floods import Floods
from idso_server.live.timetable import Slot, Timetable
from protocol.messages import Bid

WEEK = 7 * 86_400


class StillClock:
    def __init__(self, wall_s):
        self.wall_s, self.run_s = wall_s, 0

    def unix_s(self):
        return self.wall_s + self.run_s

    def monotonic_s(self):
        return self.run_s


def test_a_round_is_called_and_closed_by_its_delays():
    assert Timetable(StillClock(3010), 300, 20, 10).after(None) == Slot(3300, 260, 280, 290)
    assert Timetable(StillClock(3295), 300, 20, 10).after(None).round == 3600


def test_no_round_comes_twice_or_stalls_when_the_clock_jumps_back_and_returns():
    clock, last, rounds = StillClock(2 * WEEK), None, []
    timetable = Timetable(clock, 300, 20, 10)
    for jump_s in (0, -WEEK, 0, WEEK, 0):
        clock.wall_s += jump_s
        slot = timetable.after(last)
        assert slot.closes_s - clock.run_s <= 300 + 20
        clock.run_s, last = slot.closes_s, slot.round
        rounds.append((last - 2 * WEEK) // 300)
    assert (rounds, timetable.ahead_s) == ([1, 2, 3, 4, 5], 0)


def test_a_flood_is_muted_for_a_minute_and_a_steady_sender_never():
    clock = StillClock(0)
    floods = Floods(1, clock.monotonic_s)
    assert sum(floods.admits("small", 100) for _ in range(1000)) == 30
    assert sum(floods.admits("large", 2 * 1024 * 1024) for _ in range(1000)) == 3
    for _ in range(301):
        clock.run_s += 0.2
        assert floods.admits("steady", 100)
    floods.forgive()
    assert floods.admits("small", 100)


def test_a_market_that_is_sped_up_allows_more_messages_and_no_more_bytes():
    floods = Floods(1000, StillClock(0).monotonic_s)
    assert all(floods.admits("small", 100) for _ in range(500))
    assert sum(floods.admits("large", 2 * 1024 * 1024) for _ in range(1000)) == 3


def test_a_silent_device_counts_at_its_usual_draw_which_fades():
    attendance, found = Attendance(), []
    for present in ([0, 1], [0], [0], [0, 1]):
        attendance.take(np.array(present), np.array([1000, 4000])[present], np.array([0, 0]))
        found.append((attendance.absent_w, attendance.silent.tolist()))
    assert found == [(0, []), (4000, [1]), (pytest.approx(3920), [1]), (0, [])]


def test_new_ids_in_every_round_do_not_add_up_to_a_phantom_load():
    attendance, roster = Attendance(), Roster([("b", "ac")])
    for n in range(50):
        numbers = roster.numbers({"a": Bid(round=0, devices=[{"id": str(n)}])})
        attendance.take(numbers, np.array([25_000]), roster.owners)
    assert attendance.absent_w == 0
    attendance.take(np.array([0]), np.array([4000]), roster.owners)
    assert attendance.absent_w == 25_000


def test_a_participant_cannot_invent_device_ids_for_ever():
    roster = Roster(("a", str(n)) for n in range(20_000))
    old, new = (Bid(round=0, devices=[{"id": name}]) for name in ("7", "new"))
    assert roster.has_room("a", old)
    assert roster.has_room("b", new)
    assert not roster.has_room("a", new)


def test_of_two_servers_exactly_one_gives_way():
    older, twin, asking = Claim(id="a", since=1), Claim(id="b", since=1), Claim(id="0")
    assert [older.outranks(other) for other in (older, twin, asking)] == [False, True, True]
    assert not twin.outranks(older)
    assert not asking.outranks(older)
