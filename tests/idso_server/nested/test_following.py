from idso_server.nested.following import Following, patience_s
from protocol.messages import Call


class StoppedClock:
    speed, now_s = 1, 0.0

    def monotonic_s(self):
        return self.now_s

    def unix_s(self):
        return 9000 + self.now_s


def call(round_, duration_s=60, closes_in_s=20, starts_in_s=30):
    return Call(
        round=round_, duration_s=duration_s, closes_in_s=closes_in_s, starts_in_s=starts_in_s
    )


def following():
    return Following(StoppedClock(), 300, 20, 10)


def test_before_any_call_it_keeps_its_own_time():
    assert following().after(None).round == 9300


def test_it_takes_the_parents_time_and_a_shorter_window():
    timetable = following()
    slot = timetable.follow(call(600_000), 0, None)
    assert (slot.round, slot.closes_s, slot.starts_s) == (600_000, 15, 30)
    assert (timetable.now_s(), timetable.interval_s) == (599_970, 60)


def test_it_keeps_the_parents_beat_when_the_calls_stop():
    timetable = following()
    timetable.follow(call(600_000), 0, None)
    timetable.clock.now_s = 16
    assert timetable.after(600_000).calls_s == 60
    timetable.clock.now_s = 620
    slot = timetable.after(600_600)
    assert (slot.round, slot.calls_s) == (600_660, 660)


def test_a_parent_whose_clock_goes_back_is_followed_with_no_round_twice():
    timetable = following()
    assert timetable.follow(call(6000), 0, 600_000).round == 600_060
    assert timetable.follow(call(6060), 60, 600_060).round == 600_120
    assert timetable.follow(call(600_180), 120, 600_120).round == 600_180


def test_at_every_depth_a_market_gives_up_on_a_price_after_those_above_it():
    for starts_in_s in (20, 30):  # with no notice, and with the usual
        above, waits_s = call(0, starts_in_s=starts_in_s), [20]
        for _ in range(12):
            slot = following().follow(above, 0, None)
            waits_s.append(slot.starts_s - patience_s(slot))
            above = call(0, closes_in_s=slot.closes_s, starts_in_s=slot.starts_s)
        assert waits_s == sorted(set(waits_s))
