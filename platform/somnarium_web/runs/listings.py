"""The list of runs."""

from django.db.models import Exists, OuterRef

from somnarium.analyses import ANALYSES
from somnarium_web.archive.listings import Listing, one_for_each
from somnarium_web.runs.models import Part, Run
from somnarium_web.work.jobs import State

_BEGUN = Exists(Part.objects.filter(run=OuterRef("pk"), started_at__isnull=False))
RUNS = Listing(
    "runs",
    Run,
    ["analysis_name", "finding", "started_by__username", "study__name"],
    {
        "analysis": one_for_each("analysis_name", [(name, own.title) for name, own in ANALYSES.items()]),
        "state": one_for_each("state", State.choices[2:]),
    },
    lambda rows: (
        rows.defer("parameters", "stored_record")
        .annotate(has_begun=_BEGUN)
        .prefetch_related("started_by", "study")
    ),
)
