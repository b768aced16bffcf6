"""The report's sections on daily activity."""

from kinelet.daily import Daily
from kinelet.recording import Recording
from kinelet.report.section import MOST_ROWS, Grid, Section, cut_note, known_tiles
from kinelet.report.timeline import timeline
from kinelet.report.words import LABELS, duration, moment, number
from kinelet.results import Results

ROWS_UNFOLDED = 12


def activity_tiles(results: Results) -> list[tuple[str, str]]:
    if not results.daily:
        return []
    days, rises = results.summary["days"], results.summary["rises"]
    energy_kj = days["potential_energy_j"] / 1000
    tiles = {
        "Longest sit": duration(days["longest_sitting_s"] or None),
        "Typical rise": duration(rises["median_duration_s"]),
        "Its peak speed": number(rises["median_peak_speed_mps"], 2, "m/s"),
        "Its peak power": number(rises["median_peak_power_w"], 0, "W"),
        "Climbed": number(days["climbed_m"] or None, 1, "m"),
        "Potential energy": number(energy_kj or None, 1, "kJ"),
    }
    return known_tiles(tiles)


def timeline_section(daily: Daily, recording: Recording) -> Section:
    note = "Height is that of the sensor, from where it started. ▲ up, ▼ down, ◆ squat, ✕ possible fall."
    falls = [event for event in daily.events if event.kind == "fall"]
    grids = [
        Grid(
            title,
            ["Event", "Start", "Lasted", "Height change"],
            [
                [
                    LABELS[event.kind],
                    moment(event.start_s, recording),
                    duration(event.end_s - event.start_s),
                    number(event.height_change_m, 2, "m", signed=True),
                ]
                for event in events[:MOST_ROWS]
            ],
            cut_note(len(events), "events.csv"),
            folded,
        )
        for title, events, folded in [
            ("Possible falls, to review", falls if len(daily.events) > ROWS_UNFOLDED else [], False),
            ("Events", daily.events, len(daily.events) > ROWS_UNFOLDED),
        ]
    ]
    return Section("timeline", "Posture and height", note=note, data=timeline(daily, recording), grids=grids)
