"""The report of weeks and months at home, and the study's index."""

import json
import subprocess
import sys
from math import inf, nan

import pytest

import kinelet
from kinelet.recording import BatteryLevel, Interruption, LoggedEvent, Undated
from kinelet.report.findings import findings
from kinelet.report.index import render_index
from kinelet.report.page import render
from kinelet.study.outputs import write_results

DAY_S, PHONE_PX = 86_400, 360
MARKUP = "<img src=x onerror=alert(1)> & Zoë"


@pytest.fixture(scope="module")
def half_year(at_home):
    unsure = (LoggedEvent("fall", -400, -398, -1.0), LoggedEvent("get_up", -300, -298, 1.0))
    recording = at_home(
        180,
        weaker_from=166,
        left_off=(20, 21, 22),
        falls={30: 2400, 100: 40, 150: 15, 175: 95},
        undated=(Undated(-400, -100, 40 * DAY_S, 42 * DAY_S, unsure),),
        battery=(BatteryLevel(179 * DAY_S, 14, 3.5, False),),
        interruptions=(Interruption(20 * DAY_S, "low_battery"), Interruption(90 * DAY_S, "crash", MARKUP)),
        last_contact_s=179.5 * DAY_S,
    )
    return kinelet.analyze(recording)


def test_falls_come_first_with_the_longest_lie_however_old(half_year):
    dated, undated, usual, changed, *_ = findings(half_year)
    assert dated.startswith("To review: 4 possible falls")
    assert "(upright again after 1 min 35 s)" in dated
    assert "The longest time down was at Wed 4 Feb 2026" in dated
    assert "40 min" in dated
    assert "between Sat 14 Feb 2026, 00:00 and Mon 16 Feb 2026, 00:00" in undated
    assert usual.startswith("A usual day has")
    assert "fewer steps" in changed
    assert "slower walking" in changed
    assert "in bed" not in changed


def test_a_steady_wearer_is_not_said_to_change_and_a_week_is_too_soon(at_home):
    assert findings(kinelet.analyze(at_home(42)))[::2] == [
        "No fall was found.",
        "Nothing has changed by more than it usually does from day to day.",
    ]
    assert "Too few days" in findings(kinelet.analyze(at_home(7)))[2]


def test_a_change_that_took_six_weeks_to_show_says_which_weeks(at_home):
    results = kinelet.analyze(at_home(180, weaker_from=140))
    assert "fewer steps" in findings(results)[2]
    assert render(results).count("Here lately is 23 May to 3 Jul") == 1


def test_half_a_year_reads_on_a_phone(open_report, half_year):
    page = open_report(half_year, PHONE_PX)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE_PX
    assert not {"nan", "None", "NaN", "undefined"} & set(page.text_content("main").split())
    opening = ["In short", "Possible falls", "A usual day", "What has changed", "Nights"]
    assert page.locator("h2").all_inner_texts()[:5] == opening
    assert "Worn too little to count: 25 to 27 Jan" in page.inner_text("#days")
    assert "got up: 1" in page.inner_text("#undated")
    assert all(words in page.inner_text("#pendant") for words in ("14 %", "Flat battery", MARKUP))
    assert page.locator(".month").count() == 7
    assert page.locator(".mark").count() == page.locator(".fall.mark").count() == 1
    assert "neck" in page.inner_text("#methods")


def test_a_busy_wearers_page_stays_small(at_home):
    """Over 450 events a day. The page holds only the last three weeks of them."""
    sizes = [len(render(kinelet.analyze(at_home(days, outings=330)))) for days in (22, 33)]
    assert sizes[0] + (sizes[1] - sizes[0]) / 4 * 160 < 2e6


def test_a_days_report_does_not_import_matplotlib():
    code = "import sys, kinelet.report.page; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_an_undated_fall_with_no_bound_is_still_told(at_home):
    boot = Undated(-400, -100, -inf, 0, (LoggedEvent("fall", -400, -398, nan),))
    assert "no later than Mon 5 Jan 2026" in findings(kinelet.analyze(at_home(1, undated=(boot,))))[0]


def test_the_index_links_each_report_and_survives_bad_folders(open_report, half_year, tmp_path):
    write_results(half_year, tmp_path, "javascript:ada #1", report=False)
    (tmp_path / "javascript:ada #1/report.html").write_text("")
    summaries = {"old": {"subject": {"name": MARKUP}, "daily": {"events": {"fall": 2}}}, "odd": []}
    for name, summary in summaries.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "summary.json").write_text(json.dumps(summary))
    entries = [("old", None), ("odd", None), ("javascript:ada #1", None), ("unread", MARKUP)]
    page = open_report(render_index(tmp_path, entries), PHONE_PX)
    ada, odd, old, unread = page.locator("tbody tr").all_inner_texts()
    assert all(it in ada for it in ("Fri 3 Jul 2026, 12:00", "14 %", "ran flat once", "Fewer steps", "\n5\n"))
    assert page.get_attribute("tbody a", "href") == "./javascript%3Aada%20%231/report.html"
    assert "cannot be read" in odd
    assert MARKUP in old
    assert "2" in old.split()
    assert f"Failed: {MARKUP}" in unread
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE_PX
