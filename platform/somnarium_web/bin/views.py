"""The bin's pages."""

from django.contrib import messages
from django.db.models import Count
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium_web.archive.access import abilities, get_permitted, permitted, require, user_of
from somnarium_web.archive.listings import page_of
from somnarium_web.archive.models import Deletable, Mark, Recording, Role, Scoring, Study, Subject
from somnarium_web.bin import deleting, purging
from somnarium_web.review.models import Comment


def _own(request: HttpRequest, kind: str, pk: int, *, in_bin: bool) -> Deletable:
    """A study is its owners' to delete, a comment its author's too, and all else any analyst's."""
    if kind not in deleting.KINDS:
        raise Http404
    thing = get_permitted(request, deleting.KINDS[kind], pk, in_bin=in_bin)
    if isinstance(thing, Mark) and thing.assignment_id:
        raise Http404
    if isinstance(thing, Comment):
        require(request, thing.home, Role.VIEWER if thing.added_by == request.user else Role.OWNER)
    else:
        require(request, thing.home, Role.OWNER if isinstance(thing, Study) else Role.ANALYST)
    return thing


def _back_to_bin(thing: Deletable) -> HttpResponse:
    return redirect("deleted-studies") if isinstance(thing, Study) else redirect("bin", thing.home.pk)


def _say_what_is_followed(request: HttpRequest, thing: Deletable) -> None:
    if isinstance(thing, Scoring):
        main = Recording.objects.get(pk=thing.recording_id).main_scoring
        messages.warning(request, f"New runs follow {main}." if main else "The recording now has no scoring.")


def _page(request: HttpRequest, things: list[Deletable], context: dict[str, object]) -> HttpResponse:
    page = page_of(request, things)
    rows = [(thing, isinstance(thing, purging.PURGEABLE)) for thing in page]
    return render(request, "archive/bin.html", {"page": page, "rows": rows, **context})


def of_study(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    return _page(request, deleting.in_bin(study), abilities(request, study))


def studies(request: HttpRequest) -> HttpResponse:
    deleted = permitted(request, Study, Role.OWNER, in_bin=True).select_related("deleted_by")
    return _page(request, list(deleted.order_by("-deleted_at")), {"owns": True})


@require_POST
def delete(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    thing = _own(request, kind, pk, in_bin=False)
    deleting.delete(thing, user_of(request))
    if not request.accepts("text/html"):
        return HttpResponse(status=204)
    messages.success(
        request, f"The {thing._meta.verbose_name} {quoted(str(thing))} is in the bin, and can be restored."
    )
    _say_what_is_followed(request, thing)
    holder = next(filter(None, (getattr(thing, name) for name in thing.holders)), thing.home)
    return _back_to_bin(thing) if isinstance(thing, Study) else redirect(holder)


@require_POST
def restore(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    thing = _own(request, kind, pk, in_bin=True)
    try:
        deleting.restore(thing, user_of(request))
    except InputError as error:
        messages.error(request, str(error))
        return _back_to_bin(thing)
    if not request.accepts("text/html"):
        return HttpResponse(status=204)
    messages.success(request, f"The {thing._meta.verbose_name} {quoted(str(thing))} is back.")
    _say_what_is_followed(request, thing)
    return redirect(thing)


def purge(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    """Only from the bin, only by an owner, and only once the page has said what goes."""
    thing = _own(request, kind, pk, in_bin=True)
    require(request, thing.home, Role.OWNER)
    if not isinstance(thing, purging.PURGEABLE):
        raise Http404
    planned, back = purging.Purge(thing), _back_to_bin(thing)
    summary = str(planned)
    if request.POST.get("word", "").strip().lower() == "purge" and request.POST.get("shown") == summary:
        planned.carry_out(user_of(request))
        messages.success(request, f"Purged for good: {summary}.")
        return back
    context: dict[str, object] = {
        "thing": thing,
        "summary": summary,
        "runs": planned.runs.defer("parameters")[:50],
    }
    if isinstance(thing, Subject | Recording):
        context["pending"] = thing.home.uploads.values_list("user__username").order_by().annotate(Count("pk"))
    return render(request, "archive/purge.html", {**context, "back": back["Location"]})
