"""The lists that can be searched, filtered and paged. Each takes a fixed number of queries."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import Count, Exists, OuterRef, Prefetch, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpRequest

from somnarium_web.archive.access import permitted
from somnarium_web.archive.models import READER, Action, Activity, InStudy, Recording, Role, Study, Subject

PAGE_ROWS = 50
_MAX_WORDS = 8


@dataclass(frozen=True)
class Listing:
    """`filters` gives, for each filter's name, its values with their words and conditions."""

    name: str
    model: type[InStudy]
    searched: Sequence[str]
    filters: Mapping[str, Mapping[str, tuple[str, Q]]]
    prepared: Callable[[Any], QuerySet[Any]]
    role: int = READER

    def rows(self, request: HttpRequest, study: Study | None = None) -> QuerySet[Any]:
        """Every word of `q` must occur in one of the searched fields."""
        rows = permitted(request, self.model, self.role)
        if study:
            rows = rows.filter(**{self.model.study_path: study.pk})
        for word in request.GET.get("q", "").split()[:_MAX_WORDS]:
            rows = rows.filter(Q(*((f"{name}__icontains", word) for name in self.searched), _connector=Q.OR))
        for name, options in self.filters.items():
            if chosen := options.get(request.GET.get(name, "")):
                rows = rows.filter(chosen[1])
        return self.prepared(rows)


def page_of(request: HttpRequest, rows: Any) -> "Page[Any]":
    return Paginator(rows, PAGE_ROWS).get_page(request.GET.get("page"))


def _count(model: type[InStudy], field: str) -> Coalesce:
    """A join would count what is in the bin too."""
    own = model._default_manager.filter(**{field: OuterRef("pk")}).order_by().values(field)
    return Coalesce(Subquery(own.annotate(n=Count("pk")).values("n")), 0)


def one_for_each(field: str, choices: Sequence[tuple[str, Any]]) -> dict[str, tuple[str, Q]]:
    return {value: (text, Q(**{field: value})) for value, text in choices}


_RECORDED = Q(Exists(Recording.objects.filter(subject=OuterRef("pk"))))

STUDIES = Listing(
    "studies",
    Study,
    ["name", "description"],
    {
        "access": {
            "members": ("Members only", Q(open_to_lab=False)),
            "lab": ("Open to the lab", Q(open_to_lab=True)),
        }
    },
    lambda rows: rows.annotate(n_subjects=_count(Subject, "study"), n_recordings=_count(Recording, "study")),
)
SUBJECTS = Listing(
    "subjects",
    Subject,
    ["code", "group", "study__name"],
    {"recordings": {"some": ("With recordings", _RECORDED), "none": ("Without recordings", ~_RECORDED)}},
    # A count in the query would be worked out for every row before the page too.
    lambda rows: rows.prefetch_related("study", Prefetch("recordings", Recording.objects.only("subject"))),
)
RECORDINGS = Listing(
    "recordings",
    Recording,
    ["name", "condition", "subject__code", "subject__group", "study__name"],
    {
        "scoring": {
            "person": ("Scored by a person", Q(n_epochs__gt=0, by_model=False)),
            "model": ("Staged by a model", Q(by_model=True)),
            "none": ("Unscored", Q(n_epochs=0)),
        },
        "signals": {
            "some": ("With signals", ~Q(sha256="")),
            "none": ("Scoring only", Q(sha256="")),
            "doubtful": ("To be checked", Q(needs_a_look=True)),
        },
    },
    # Fetched apart, so that the database sorts narrow rows.
    lambda rows: rows.for_lists().prefetch_related("subject", "study"),
)
ACTIVITY = Listing(
    "activity",
    Activity,
    ["user__username", "kind", "name", "details"],
    {"action": one_for_each("action", Action.choices)},
    lambda rows: rows.prefetch_related("user", "study"),
    Role.VIEWER,
)
