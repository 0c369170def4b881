"""What this version has to find out about the runs of earlier ones, at a start or after an import."""

from somnarium.analyses import ANALYSES
from somnarium.analyses.corrections import CORRECTIONS
from somnarium_web.runs.models import Run
from somnarium_web.runs.scope import Scope, eligible
from somnarium_web.work.jobs import State


def settle_old_runs() -> None:
    flag_corrected_results()
    for run in (
        Run._base_manager.filter(stored_scope__isnull=True).defer("parameters").iterator(chunk_size=100)
    ):
        Run._base_manager.filter(pk=run.pk).update(stored_scope=_scope_then(run).model_dump())


def _scope_then(run: Run) -> Scope:
    """It followed its study if it took every night that was there when it began."""
    if run.analysis_name not in ANALYSES:
        return Scope()
    there = eligible(run.study, run.analysis).filter(added_at__lte=run.started_at)
    return Scope(follows=not there.exclude(pk__in=run.inputs.values("recording")).exists())


def flag_corrected_results() -> None:
    """Check each finished run against the corrections that are newer than it. Once each is enough."""
    keys = [correction.key for correction in CORRECTIONS]
    unchecked = Run._base_manager.filter(state=State.DONE).exclude(corrections__has_keys=keys)
    for run in unchecked.iterator(chunk_size=20) if keys else []:
        for correction in CORRECTIONS:
            if correction.key not in run.corrections:
                run.corrections[correction.key] = str(correction) if correction.concerns(run) else ""
        Run._base_manager.filter(pk=run.pk).update(corrections=run.corrections)
