"""What the detector misses of a simulated wearer who moves slowly: `python -m bench.slow_wearers`."""

from collections import Counter
from itertools import product

from kinelet.daily import analyze_daily
from kinelet.daily.result import events_table
from kinelet.simulate.wearer import Wearer, scripts
from kinelet.validation.events import EventScore, score_events
from kinelet_device.events import KINDS


def main() -> None:
    for slowness in (1.5, 2.2, 3):
        score = EventScore()
        for placement, seed in product(("neck", "pelvis"), range(4)):
            wearer = Wearer(scripts.tour(seed, slowness), placement, seed)
            found = analyze_daily(wearer.recording(50, 25)).events
            score += score_events(events_table(found), events_table(wearer.events), KINDS)
        missed = dict(Counter(event.kind for event in score.missed))
        print(f"{slowness} times the usual time: {1 - score.figures()['sensitivity']:.0%} missed, {missed}")


if __name__ == "__main__":
    main()
