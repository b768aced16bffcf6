"""The report: one HTML file that opens offline."""

from collections.abc import Iterator
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from kinelet.daily.days import Days
from kinelet.joints import Joints
from kinelet.report.activity import activity_tiles, timeline_section
from kinelet.report.clinic import clinic_section
from kinelet.report.days import days_section
from kinelet.report.findings import TO_REVIEW, findings
from kinelet.report.provenance import methods_section, quality_section
from kinelet.report.section import Section
from kinelet.report.walking import gait_section, joints_section
from kinelet.report.words import duration, listed, moment, spaced
from kinelet.results import Results


def render(results: Results) -> str:
    recording = results.recording
    subject, (start_s, end_s) = recording.subject, recording.span_s
    worn = listed([spaced(placement) for placement in recording.imus])
    about = [
        subject.name and recording.name,
        duration(end_s - start_s) + (f" from {moment(start_s, recording)}" if recording.start else ""),
        worn and f"worn at the {worn}",
    ]
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=subject.name or recording.name,
            subtitle=" · ".join(filter(None, about)),
            notes=subject.notes,
            sections=list(_sections(results)),
            to_review=TO_REVIEW,
        )
    )


def _sections(results: Results) -> Iterator[Section]:
    yield Section("findings", "Findings", activity_tiles(results), lines=findings(results))
    if results.daily:
        yield timeline_section(results.daily, results.recording)
    if isinstance(days := results.parts.get("days"), Days) and len(days.rows) > 1:
        yield days_section(results, days)
    if "gait" in results.parts:
        yield gait_section(results)
    if isinstance(joints := results.parts.get("joints"), Joints):
        yield joints_section(results, joints)
    if "test" in results.parts:
        yield clinic_section(results)
    yield quality_section(results)
    yield methods_section(results)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("kinelet.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates
