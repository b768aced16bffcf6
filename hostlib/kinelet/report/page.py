"""The report: one HTML file that opens offline."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from kinelet.report import words
from kinelet.report.findings import findings
from kinelet.report.timeline import timeline
from kinelet.results import Results


def render(results: Results) -> str:
    return (
        _templates()
        .get_template("report.html")
        .render(
            results=results,
            findings=findings(results),
            timeline=results.daily and timeline(results.daily, results.recording),
        )
    )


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
    templates.filters |= {f.__name__: f for f in (words.number, words.duration, words.moment, words.spaced)}
    return templates
