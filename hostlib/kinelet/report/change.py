"""A usual day, and what has changed against the wearer's own earlier weeks."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from kinelet.report.accuracy import FROM_MOVES, how_well
from kinelet.report.figures import DAY_FIGURES, FIGURES, NIGHT_FIGURES
from kinelet.report.section import Cell, Grid, Section, Tile, known_tiles
from kinelet.report.trend import Trend, trend
from kinelet.report.usual import usual_range
from kinelet.report.words import UNKNOWN, counted, date_span, known, listed, sentence
from kinelet.results import Results

Summary = Mapping[str, Any]

FEWEST_USUAL_DAYS = 3
# By measure: how to say that it is lower, and higher. Neither is called better or worse.
CHANGES = {
    "steps": ("fewer steps", "more steps"),
    "walking_speed_mps": ("slower walking", "faster walking"),
    "rise_speed_mps": ("slower rising from a seat", "faster rising from a seat"),
    "sit_to_stand_count": ("fewer rises from a seat", "more rises from a seat"),
    "on_feet_s": ("less time on the feet", "more time on the feet"),
    "in_bed_s": ("less time in bed", "more time in bed"),
    "times_up": ("up less often at night", "up more often at night"),
}
VERDICTS = {"lower": "Lower", "higher": "Higher", "steady": "No clear change"}


def has_usual_day(summary: Summary) -> bool:
    return bool(summary.get("usual_day", {}).get("days", 0) >= FEWEST_USUAL_DAYS)


def measures(summary: Summary) -> list[dict[str, Any]]:
    return list(summary.get("change", {}).get("measures", ()))


def changes(summary: Summary) -> list[str]:
    """Such as "fewer steps (3,100, from 4,200)"."""
    return [
        f"{CHANGES[it['measure']][it['verdict'] == 'higher']} "
        f"({FIGURES[it['measure']].show(it['recent'])}, from {FIGURES[it['measure']].show(it['earlier'])})"
        for it in measures(summary)
        if it["verdict"] in ("lower", "higher")
    ]


def is_judged(summary: Summary) -> bool:
    return any(it["verdict"] != "unknown" for it in measures(summary))


def usual_day_findings(summary: Summary) -> Iterator[str]:
    usual = summary["usual_day"]
    phrases = {
        "steps": "{} steps",
        "on_feet_s": "{} on the feet",
        "sit_to_stand_count": "{} rises from a seat",
    }
    told = [it.format(FIGURES[name].show(usual[name])) for name, it in phrases.items() if known(usual[name])]
    if told:
        yield f"A usual day has {listed(told)}."
    if changed := changes(summary):
        yield f"Changed lately: {'; '.join(changed)}."
    elif is_judged(summary):
        yield "Nothing has changed by more than it usually does from day to day."
    else:
        yield "Too few days count to tell whether anything has changed."


def usual_day_section(summary: Summary, sensors: str) -> Section:
    usual = summary["usual_day"]
    walking, longest = (FIGURES[name].show(usual[name]) for name in ("walking_s", "longest_sitting_s"))
    notes = {
        "steps": f"healthy older adults: {usual_range('steps')}\n{how_well('steps', sensors)}",
        "on_feet_s": f"{walking} of it walking\n{FROM_MOVES}",
        "sitting_s": f"longest sit {longest}\n{FROM_MOVES}",
        **{name: how_well(name, sensors) for name in ("walking_speed_mps", "rise_speed_mps")},
    }
    names = (*DAY_FIGURES[:3], "sitting_s", *DAY_FIGURES[3:], *NIGHT_FIGURES)
    tiles = [
        Tile(FIGURES[name].label, FIGURES[name].show(usual[name]), notes.get(name, FROM_MOVES))
        for name in names
    ]
    note = (
        f"Each is the middle value of the {counted(usual['days'], 'day')} that the pendant was worn enough."
    )
    if known(usual["walks_over_10s"]):
        counts = [f"{usual[f'walks_over_{length}s']:.0f}" for length in (10, 30, 60)]
        note += " Walks a day: {} of over 10 seconds, {} of over 30, and {} of over a minute.".format(*counts)
    return Section("usual", "A usual day", known_tiles(tiles), note)


def change_section(results: Results) -> Section:
    judged = {it["measure"]: it for it in measures(results.summary)}
    trends = [
        it for name in (*DAY_FIGURES, *NIGHT_FIGURES) if (it := _trend(results, name, judged.get(name)))
    ]
    note = "Each dot is a day; a faint one was worn too little to count."
    note += " The line is each week's middle value." * any(it.dense for it in trends)
    if not is_judged(results.summary):
        reasons = [it["reason"] for it in judged.values() if it.get("reason")]
        lines = [f"Too few days count to tell: {reasons[0]}."] if reasons else []
        return Section("change", "What has changed", note=note, lines=lines, trends=trends)
    spans = next((it for it in judged.values() if it["verdict"] != "unknown" and not it.get("lasting")), None)
    told = f"Lately is {_periods(spans)}. " if spans else ""
    told += (
        "A change is named only when it exceeds the wearer's own spread from day to day. "
        "Illness, weather or a holiday can each cause one."
    )
    rows = [_row(judged[name]) for name in (*DAY_FIGURES, *NIGHT_FIGURES) if name in judged]
    grid = Grid("", ["", "Before", "Lately", ""], rows, told)
    note += " The grey band is the spread of the weeks before."
    return Section("change", "What has changed", note=note, grids=[grid], trends=trends, grids_first=True)


def _row(it: Summary) -> list[str | Cell]:
    figure, verdict = FIGURES[it["measure"]], it["verdict"]
    if verdict == "unknown":
        return [Cell(figure.label, sentence(it.get("reason") or "")), UNKNOWN, UNKNOWN, Cell("Not known")]
    said = Cell(VERDICTS[verdict], alert=verdict != "steady")
    label = Cell(figure.label, f"Here lately is {_periods(it)}.") if it.get("lasting") else figure.label
    return [label, figure.show(it["earlier"]), figure.show(it["recent"]), said]


def _periods(judged: Summary) -> str:
    recent, earlier = (date_span(judged[f"{it}_from"], judged[f"{it}_to"]) for it in ("recent", "earlier"))
    return f"{recent}; before is {earlier}"


def _trend(results: Results, name: str, judged: Summary | None) -> Trend | None:
    table = results.tables.get("nights" if name in NIGHT_FIGURES else "days", {})
    if name not in table:
        return None
    values = np.asarray(table[name], float)
    counts = table["worn_enough"] == 1 if "worn_enough" in table else np.isfinite(values)
    band = (judged["usual_low"], judged["usual_high"]) if judged and known(judged.get("usual_low")) else None
    return trend(FIGURES[name], table["date"].tolist(), values, counts, band)
