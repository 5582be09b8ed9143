"""CPU time that leaves out loading."""

from mechanisms.basics.stopwatch import Stopwatch


def test_nested_pauses_are_left_out_once(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.process_time", lambda: now[0])
    watch = Stopwatch()
    now[0] += 1
    with watch.paused():
        now[0] += 10
        with watch.paused():
            now[0] += 100
        assert watch.seconds() == 1
    now[0] += 2
    assert watch.seconds() == 3
