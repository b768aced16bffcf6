"""Ready-made scripts."""

from kinelet.simulate.wearer.script import Script

WAKES_H, RETIRES_H = 7.0, 22.5
FLIGHT = 16
"""Risers to a storey."""


def tour(seed: int = 0, slowness: float = 1) -> Script:
    """About four minutes with every kind of event but a fall. It starts and ends on a chair."""
    script = Script("sitting", seed, slowness)
    script.rest(12)
    script.stand_up()
    script.rest(2)
    for errand in (_exercise, _use_stairs, _use_lift):
        script.walk(7, turn_deg=90)
        script.rest(3)
        errand(script)
    script.walk(6)
    _sit(script, 15)
    script.walk(5, turn_deg=-90)
    script.turn(150)
    script.lie_down()
    script.rest(10)
    script.turn_in_bed()
    script.rest(10)
    script.get_up()
    script.rest(2)
    script.walk(6, turn_deg=90)
    script.turn(170)
    script.sit_down()
    script.rest(12)
    return script


def daily_life(hours: float, seed: int = 0, start_hour: float = 8, slowness: float = 1) -> Script:
    """Days of sitting, errands and sleep, from a local time of day. It is cut off after `hours`."""
    end_s = hours * 3600

    def hour() -> float:
        return (start_hour + script.now_s / 3600) % 24

    asleep = not WAKES_H <= start_hour % 24 < RETIRES_H
    script = Script("lying" if asleep else "sitting", seed, slowness)
    if not asleep:
        script.rest(15)
        script.stand_up()
    while script.now_s < end_s:
        if WAKES_H <= hour() < RETIRES_H:
            _spend_a_while(script)
            continue
        if script.now_s:
            script.lie_down()
        _sleep(script, (WAKES_H - hour()) % 24 * 3600)
    script.cut(end_s)
    return script


def table(hours: float) -> Script:
    """The unit lies on a table."""
    script = Script("not_worn")
    script.rest(hours * 3600)
    return script


def sit_to_stand_test(repetitions: int = 5, seed: int = 0, slowness: float = 1) -> Script:
    script = Script("sitting", seed, slowness)
    script.rest(5)
    for _ in range(repetitions):
        script.stand_up(1.1)
        script.sit_down(1.2)
    script.rest(5)
    return script


def up_and_go_test(seed: int = 0, slowness: float = 1) -> Script:
    script = Script("sitting", seed, slowness)
    script.rest(5)
    script.stand_up(1.3)
    script.walk(6, turn_deg=script.rng.choice([-180, 180]))
    script.turn(script.rng.choice([-180, 180]))
    script.sit_down(1.6)
    script.rest(5)
    return script


def _spend_a_while(script: Script) -> None:
    rng = script.rng
    errands = (_do_chores, _exercise, _use_stairs, _use_lift)
    for errand in rng.choice(len(errands), rng.integers(1, 3), p=[0.7, 0.08, 0.14, 0.08]):
        script.walk(rng.uniform(4, 20), turn_deg=rng.uniform(-120, 120))
        script.rest(rng.uniform(2, 6))
        errands[errand](script)
    script.walk(rng.uniform(4, 15), turn_deg=rng.uniform(-120, 120))
    _sit(script, min(60 + rng.exponential(900), 5400))


def _sit(script: Script, seconds: float) -> None:
    script.turn(script.rng.choice([-1, 1]) * script.rng.uniform(100, 180))
    script.sit_down()
    _linger(script, seconds, between_fidgets_s=240)
    script.stand_up()
    script.rest(script.rng.uniform(0.3, 3))


def _linger(script: Script, seconds: float, between_fidgets_s: float) -> None:
    end_s = script.now_s + seconds
    while (pause_s := 5 + script.rng.exponential(between_fidgets_s)) < end_s - script.now_s - 15:
        script.rest(pause_s)
        script.fidget()
    script.rest(max(end_s - script.now_s, 1))


def _sleep(script: Script, seconds: float) -> None:
    end_s = script.now_s + seconds
    while (pause_s := script.rng.uniform(600, 4000)) < end_s - script.now_s - 60:
        script.rest(pause_s)
        script.turn_in_bed()
    script.rest(end_s - script.now_s)
    script.get_up()


def _do_chores(script: Script) -> None:
    _linger(script, script.rng.uniform(10, 180), between_fidgets_s=20)
    if script.rng.random() < 0.3:
        script.bend()
        script.rest(3)


def _exercise(script: Script) -> None:
    script.squat()
    script.rest(4)
    for direction in (1, -1):
        script.step(direction)
        script.rest(4)


def _use_stairs(script: Script) -> None:
    script.stairs(FLIGHT)
    script.rest(8)
    script.turn(180)
    script.stairs(-FLIGHT)
    script.rest(4)


def _use_lift(script: Script) -> None:
    for storeys in (-3, 3):
        script.lift(storeys)
        script.rest(10)
