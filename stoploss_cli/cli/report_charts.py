"""A report's charts take as long as its tables, so the command draws them on all cores."""

from contextlib import closing, suppress
from dataclasses import replace

from stoploss_cli.tables.report.outline import PlainReport
from stoploss_cli.workers import CAN_FORK, in_parallel, usable_cores
from stoploss_cli.writing.formats import REPORT_CHART_FORMATS, can_draw


def with_charts_drawn(report: PlainReport, report_format: str) -> PlainReport:
    """Whatever is not drawn here is drawn as the report is written, which also tells of any fault."""
    # Only a forked process has the tables: their drawings are functions, which cannot be sent to another.
    if not can_draw() or usable_cores() < 2 or not CAN_FORK:
        return report
    from stoploss_cli.writing.charts.figures import Chart, chart_of

    sections = list(report.sections)
    places = [place for place, section in enumerate(sections) if section.chart]

    def draw(place: int) -> Chart | None:
        with suppress(Exception):
            return chart_of(sections[place], REPORT_CHART_FORMATS[report_format])
        return None

    with suppress(OSError), closing(in_parallel(draw, places)) as charts:
        for task, chart in charts:
            sections[places[task]] = replace(sections[places[task]], drawn=chart)
    return replace(report, sections=sections)
