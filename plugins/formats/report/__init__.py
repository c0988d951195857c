"""A plan for people: spreadsheets, charts and the report page."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quayplan.domain.plan import Front
    from quayplan.files.disk import StrPath
    from quayplan.plugins.formats.report.page import Evaluation
    from quayplan.solving.result import Result

__all__ = ["write_report"]


def write_report(
    result: "Result",
    path: "StrPath",
    *,
    front: "Front | None" = None,
    evaluation: "Evaluation | None" = None,
) -> None:
    """Save the report page, with a front or an evaluation of the plan if one is given."""
    from quayplan.errors import InputError, listed
    from quayplan.files import disk
    from quayplan.plugins.formats.report import page
    from quayplan.plugins.formats.report.view import View

    view = View.of(result)
    if front and (faults := page.front_faults(front, result.instance, result.config)):
        raise InputError(listed(["the front fails its check; plan it again", *faults]))
    disk.write_file(path, page.render(view, front, evaluation))
