"""A study's current results, and bringing them up to date."""

from dataclasses import dataclass

from somnarium.analyses import ANALYSES
from somnarium.compat.versions import predates_measures
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Study
from somnarium_web.runs import lifecycle
from somnarium_web.runs.changes import changes_since, nights_now
from somnarium_web.runs.models import Run
from somnarium_web.work.jobs import State


@dataclass(frozen=True)
class CurrentResult:
    """`why_outdated` is empty while it is up to date. `successor` is a run that is under way in its place."""

    run: Run
    why_outdated: str
    successor: Run | None


def current_results(study: Study) -> list[CurrentResult]:
    """Of each analysis the latest run on the whole study, and on each choice of groups and conditions.

    The latest on hand-picked nights counts until one on the whole study follows it.
    """
    runs = study.runs.filter(state__in=[State.DONE, State.RUNNING]).exclude(
        stored_scope__contains={"automatic": True, "follows": False}
    )
    finished: dict[tuple[str, str], Run] = {}
    running: dict[tuple[str, str], Run] = {}
    whole = set()
    for run in runs.defer("parameters", "stored_record").select_related("started_by", "study"):
        key = run.analysis_name, str(run.scope)
        if key in finished or (not run.scope.follows and run.analysis_name in whole):
            continue
        (finished if run.state == State.DONE else running).setdefault(key, run)
        if run.state == State.DONE and run.scope.is_whole_study:
            whole.add(run.analysis_name)
    order = [*ANALYSES, *(name for name, _ in finished)]
    keys = sorted(finished, key=lambda key: (order.index(key[0]), not finished[key].scope.is_whole_study))
    return [CurrentResult(finished[key], _why_outdated(finished[key]), running.get(key)) for key in keys]


def _why_outdated(run: Run) -> str:
    reasons = [str(changes_since(run))]
    if run.drew_on_damage:
        reasons.append("A file that it drew on was found damaged.")
    elif run.correction_texts:
        reasons.append("This version corrects it.")
    elif run.n_recordings and predates_measures(run.software_version, run.tables):
        reasons.append("It is from before runs gave measures for questions.")
    return " ".join(filter(None, reasons))


def bring_up_to_date(study: Study, user: User) -> tuple[list[Run], list[Run]]:
    """The runs that were started, and the outdated ones that cannot be repeated as they are.

    The caller holds the study's lock. Parts that have not changed are reused.
    """
    started, stuck = [], []
    for result in current_results(study):
        run = result.run
        if not result.why_outdated or result.successor:
            continue
        if run.misfit or not nights_now(run).exists():
            stuck.append(run)
        else:
            started.append(run_again(run, user))
    return started, stuck


def run_again(run: Run, user: User) -> Run:
    return lifecycle.start(run.study, user, run.analysis, run.settings, nights_now(run), run.scope)
