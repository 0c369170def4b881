"""The pages that list studies, subjects, recordings, runs and activity."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from somnarium_web.archive.access import abilities, get_permitted
from somnarium_web.archive.listings import ACTIVITY, RECORDINGS, STUDIES, SUBJECTS, Listing, page_of
from somnarium_web.archive.models import Study
from somnarium_web.runs.listings import RUNS

LISTINGS = (STUDIES, SUBJECTS, RECORDINGS, RUNS, ACTIVITY)


def page(request: HttpRequest, listing: Listing) -> HttpResponse:
    study, number = None, request.GET.get("study", "")
    if number:
        if not number.isdecimal():
            raise Http404
        study = get_permitted(request, Study, int(number[:20]), listing.role)
    filters = [
        (name, request.GET.get(name), [(value, text) for value, (text, _) in options.items()])
        for name, options in listing.filters.items()
    ]
    context = {
        **(abilities(request, study) if study else {}),
        "name": listing.name,
        "table": f"lists/{listing.name}.html",
        "page": page_of(request, listing.rows(request, study)),
        "filters": filters,
        "narrowed": any(request.GET.get(name) for name in ("q", *listing.filters)),
    }
    return render(request, "lists/page.html", context)
