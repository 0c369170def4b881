"""Every route of the pages and the API, as each kind of visitor. A route without a rule fails the test."""

import pytest
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, reverse

from somnarium.framework.trained import TrainedModel
from somnarium.questions.question import Question
from somnarium_web.accounts.models import Link, Token, User
from somnarium_web.api import api
from somnarium_web.archive.models import Study, Upload
from somnarium_web.bin import deleting, purging
from somnarium_web.questions import answering
from somnarium_web.review import blind
from somnarium_web.review.models import Comment
from somnarium_web.runs.models import SavedModel, SharedLink
from somnarium_web.site.urls import urlpatterns

# A reader is no member, and sees a study only if it is open to the lab.
ROLES = ["READER", "VIEWER", "ANALYST", "OWNER"]
OPEN = {"sign-in", "forgotten", "link", "shared"}
LISTS = {
    "studies": "READER",
    "subjects": "READER",
    "recordings": "READER",
    "runs": "READER",
    "activity": "VIEWER",
}
ANY_USER = {
    "home",
    "status",
    "manual",
    "sign-out",
    "account",
    "password",
    "address",
    "study-new",
    "study-import",
    "deleted-studies",
    *LISTS,
}
ADMINISTRATORS = {
    "people": None,
    "second-factor-require": None,
    "person-change": "user",
    "link-withdraw": "link",
    "owner-appoint": "ownerless",
}
# By who is let in: the kind of thing that each route's number names, and its other arguments.
PAGES = {
    "READER": {
        "study": "study",
        "members": "study",
        "board": "study",
        "recording-picture": "recording",
        "subject": "subject",
        "recording": "recording",
        "scoring-compare": "recording",
        "scoring-export": "scoring csv",
        "viewer": "recording",
        "viewer-screen": "recording",
        "viewer-beside": "recording",
        "blind-scoring": "study",
        "run-picture": "run",
        "run-review": "run",
        "run-decisions": "run",
        "run": "run",
        "run-progress": "run",
        "run-compare": "run",
        "run-viewer": "run",
        "run-section": "run recordings",
        "run-candidates": "run",
        "run-table": "run fits",
        "run-workbook": "run",
        "run-report": "run",
        "run-manifest": "run",
        "model-file": "model",
        "study-measures": "study nights.csv",
        "questions": "study",
        "asked-section": "study",
        "asked-file": "study data.csv",
        "question": "question",
        "question-section": "question",
        "question-file": "question data.csv",
    },
    "VIEWER": {"recording-comment": "recording", "run-comment": "run", "viewer-montage": "recording"},
    "ANALYST": {
        "montage": "study",
        "vocabulary": "study",
        "rereading": "study",
        "subject-new": "study",
        "subject-edit": "subject",
        "upload-begin": "study",
        "upload-review": "study",
        "upload-progress": "study",
        "bin": "study",
        "recording-edit": "recording",
        "recording-unit": "recording",
        "scoring-consensus": "recording",
        "scoring-use": "scoring",
        "scoring-offset": "scoring",
        "viewer-stages": "recording",
        "viewer-mark": "recording",
        "viewer-change": "recording",
        "event-source": "recording",
        "blind-finish": "recording",
        "blind-settle": "recording",
        "run-new": "study distributions",
        "run-cancel": "run",
        "run-repeat": "run",
        "run-proposals": "run",
        "run-accept": "run",
        "run-decide": "run 1",
        "model-upload": "study",
        "design": "study",
        "board-decide": "study",
        "board-acknowledge": "study",
        "study-update": "study",
        "question-save": "study",
        "question-again": "question",
    },
    "OWNER": {
        "study-edit": "study",
        "names": "study",
        "member-change": "study",
        "blind-assign": "study",
        "blind-withdraw": "assignment",
        "run-share": "run",
        "share-withdraw": "shared-link",
    },
    "DOWNLOADER": {
        "study-export": "study",
        "recording-file": "recording",
        "recording-clean": "recording",
        "scoring-file": "scoring",
    },
    "ITS USER": {"upload-chunk": "upload", "token-revoke": "token"},
}
BIN = {"delete", "restore", "purge"}
API = {
    "ANY USER": ["GET /analyses", "GET /studies", "POST /studies"],
    "READER": [
        *(
            f"GET /studies/{{id}}{more}"
            for more in ("", "/subjects", "/recordings", "/runs", "/models", "/quality")
        ),
        *(f"GET /recordings/{{id}}{more}" for more in ("", "/events", "/scorings", "/decisions")),
        *(f"GET /runs/{{id}}{more}" for more in ("", "/tables/{name}.csv", "/tables/{name}.parquet")),
        *(f"GET /studies/{{id}}/{more}" for more in ("measures.{ending}", "nights.{ending}", "questions")),
        "POST /studies/{id}/compare",
        "GET /questions/{id}",
        "GET /studies/{id}/labels",
        "GET /subjects/{id}",
        "GET /scorings/{id}",
        "GET /scorings/{id}/export/{kind}",
    ],
    "ANALYST": [
        "PATCH /studies/{id}/labels",
        *(
            f"POST /studies/{{id}}/{more}"
            for more in ("subjects", "uploads", "uploads/confirm", "runs", "questions", "update")
        ),
        *(f"DELETE /{kind}/{{id}}" for kind in ("subjects", "recordings", "scorings", "runs", "questions")),
        "GET /studies/{id}/uploads",
        "PATCH /subjects/{id}",
        "PATCH /recordings/{id}",
        "PATCH /recordings/{id}/decisions",
        "POST /recordings/{id}/scorings",
        "POST /runs/{id}/cancel",
    ],
    "OWNER": ["PATCH /studies/{id}", "DELETE /studies/{id}"],
    "DOWNLOADER": ["GET /studies/{id}/export", "GET /recordings/{id}/file"],
    "ITS USER": ["GET /uploads/{id}", "PUT /uploads/{id}", "DELETE /uploads/{id}"],
}
# Well-formed, so that the answer is about the permission.
BODIES = {
    "uploads": {"name": "a.edf", "size": 1},
    "confirm": {"uploads": [{"id": 0}]},
    "compare": {"effect": "stage"},
    "questions": {"effect": "stage", "title": "Stages"},
    "runs": {"analysis": "distributions"},
    "scorings": {"name": "Mine", "stages": ["W"]},
}
LET_IN = {200, 201, 204, 302, 400}


@pytest.fixture
def things(lab, owner):
    files = lab.edf(annotations=[(1, 1, "Arousal")]) | {"s1.txt": "W\nN2\nR\n", "s1_second.txt": "W\nN1\nR\n"}
    recording = lab.add(files)
    lab.begin("later.edf", 1000)
    model = TrainedModel(analysis="staging", kind="bayesian", trained_on="nothing", data={})
    run, scorer = lab.run(), User.objects.create_user("sam")
    blind.assign([recording], scorer, owner)
    return {
        "assignment": scorer.assignments.get(),
        "shared-link": SharedLink.issue(run=run, name="Rae", made_by=owner, expires_at=run.started_at)[0],
        "study": lab.study,
        "subject": recording.subject,
        "recording": recording,
        "run": run,
        "question": answering.save(lab.study, owner, "Stages", Question(effect="stage")),
        "scoring": recording.main_scoring,
        "upload": Upload.objects.get(),
        "event-list": recording.event_lists.get(),
        "model": SavedModel.keep(lab.study, model, owner),
        "mark": recording.marks.create(onset_s=1, duration_s=1, label="Seizure", added_by=owner),
        "comment": Comment.objects.create(study=lab.study, recording=recording, text="Hm", added_by=owner),
        "token": Token.issue(user=owner, name="Laptop")[0],
    }


@pytest.fixture(params=["closed", "open to the lab"])
def visitors(request, study, signed_in_as):
    """Each client, with the role that it should have here and whether it may download."""
    is_open = request.param != "closed"
    Study.objects.update(open_to_lab=is_open)
    outsider = "READER" if is_open else None
    return [
        (signed_in_as(None), outsider, False),
        (signed_in_as(None, is_superuser=True), outsider, False),
        (signed_in_as("VIEWER", may_download=True), "VIEWER", True),
        *((signed_in_as(role), role, False) for role in ROLES[1:]),
    ]


def expected(least, role, may_download):
    if least == "ANY USER":
        return LET_IN
    if role is None or least == "ITS USER":
        return {404}
    return (
        LET_IN
        if (may_download if least == "DOWNLOADER" else ROLES.index(role) >= ROLES.index(least))
        else {403}
    )


def undone(send, *arguments, **options):
    """The status of a request, whose changes are then taken back."""
    with transaction.atomic():
        found = send(*arguments, **options).status_code
        transaction.set_rollback(True)
    return found


def statuses(client, url):
    return {undone(client.get, url), undone(client.post, url)} - {405}


def is_sent_to_sign_in(url):
    return all(send(url).url.startswith(reverse("sign-in")) for send in (Client().get, Client().post))


def test_every_route_has_a_rule():
    pages = {route.name for route in urlpatterns if not isinstance(route, URLResolver)}
    assert pages == OPEN | ANY_USER | BIN | set(ADMINISTRATORS) | {
        name for own in PAGES.values() for name in own
    }
    resolver, _signing_in = (route for route in urlpatterns if isinstance(route, URLResolver))
    paths = api.get_openapi_schema(path_prefix="")["paths"]
    operations = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert operations == {operation for own in API.values() for operation in own}
    assert {str(route.pattern) for route in resolver.url_patterns if "/" not in str(route.pattern)} == {
        "",
        "docs",
        "openapi.json",
        "analyses",
        "studies",
    }


def test_each_page_admits_exactly_its_roles(things, visitors):
    for least, routes in PAGES.items():
        for name, words in routes.items():
            kind, *more = words.split()
            url = reverse(name, args=[things[kind].pk, *more]) + "?recording=s1" * (name == "run-viewer")
            assert is_sent_to_sign_in(url), name
            for client, role, may_download in visitors:
                # This run has no candidate to decide on.
                allowed = expected(least, role, may_download)
                assert statuses(client, url) <= (
                    {404} if name == "run-decide" and allowed == LET_IN else allowed
                ), (name, role)


def test_a_blind_scorer_gets_nothing_of_the_study_but_their_own_pages(things, signed_in_as, owner):
    scorer, recording = signed_in_as("OWNER", may_download=True), things["recording"]
    blind.assign([recording], scorer.user, owner)
    own = {"study", "blind-scoring", "blind-finish", "blind-withdraw", "viewer", "viewer-screen"}
    own |= {"viewer-stages", "viewer-mark", "viewer-change", "viewer-montage"}
    for name, words in (route for routes in PAGES.values() for route in routes.items()):
        kind, *more = words.split()
        answers = statuses(scorer, reverse(name, args=[things[kind].pk, *more]))
        assert answers <= (LET_IN if name in own else {403, 404}), name
    assert not any("s1" in scorer.get(reverse(name)).text.split("<main")[1] for name in LISTS)
    headers = {"Authorization": f"Bearer {Token.issue(user=scorer.user, name='Test')[1]}"}
    assert Client().get(f"/api/v1/recordings/{recording.pk}/scorings", headers=headers).status_code == 403
    assert Client().get("/api/v1/studies", headers=headers).json()["items"] == []


def test_each_list_admits_exactly_its_roles(things, visitors):
    for name, least in LISTS.items():
        for client, role, _ in visitors:
            admitted = expected(least, role, False)
            assert statuses(client, f"{reverse(name)}?study={things['study'].pk}") <= admitted, (name, role)
            assert ("Naps" in client.get(reverse(name)).text) == (admitted == LET_IN), (name, role)


def test_the_bin_admits_exactly_its_roles(things, visitors, owner):
    for word in deleting.KINDS:
        thing = things["study" if word == "studies" else word.removesuffix("s")]
        least = "OWNER" if word in ("studies", "comments") else "ANALYST"
        urls = {name: reverse(name, args=[word, thing.pk]) for name in BIN}
        assert all(map(is_sent_to_sign_in, urls.values()))
        for client, role, _ in visitors:
            assert statuses(client, urls["delete"]) <= expected(least, role, False), (word, role)
            assert statuses(client, urls["purge"]) == {404}, (word, role)
        deleting.delete(thing, owner)
        for client, role, _ in visitors:
            assert statuses(client, urls["restore"]) <= expected(least, role, False), (word, role)
            unpurgeable = role == "OWNER" and not isinstance(thing, purging.PURGEABLE)
            assert statuses(client, urls["purge"]) <= (
                {404} if unpurgeable else expected("OWNER", role, False)
            )
        deleting.restore(thing, owner)


def test_each_route_of_the_api_admits_exactly_its_roles(things, visitors, lab):
    def call(operation, client, secret=None):
        method, path = operation.split()
        kind = path.split("/")[1].replace("studies", "study").removesuffix("s")
        url = (
            "/api/v1"
            + path.format(id=getattr(things.get(kind), "pk", 0), name="fits", kind="csv", ending="csv")
            + "?offset=0"
        )
        headers = {"Authorization": f"Bearer {secret}"} if secret else {}
        body = (
            {}
            if method == "GET"
            else {"data": BODIES.get(path.rpartition("/")[2], {}), "content_type": "application/json"}
        )
        return undone(getattr(client, method.lower()), url, headers=headers, **body)

    secrets = [Token.issue(user=client.user, name="Test")[1] for client, *_ in visitors]
    only_reads = Token.issue(user=things["token"].user, name="Test", read_only=True)[1]
    for least, operations in API.items():
        for operation in operations:
            assert {
                call(operation, Client()),
                call(operation, Client(), "som_x"),
                call(operation, lab.client),
            } == {401}
            assert call(operation, Client(), only_reads) == (
                200 if operation.startswith("GET") or operation.endswith("/compare") else 403
            ), operation
            for secret, (_, role, may_download) in zip(secrets, visitors, strict=True):
                assert call(operation, Client(), secret) in expected(least, role, may_download), (
                    operation,
                    role,
                )


def test_only_administrators_manage_people(owner, signed_in_as):
    things = {
        "user": User.objects.create_user("una"),
        "link": Link.issue(made_by=owner, name="Una")[0],
        "ownerless": Study.objects.create(name="Left"),
    }
    member, admin = signed_in_as("OWNER"), signed_in_as(None, is_superuser=True)
    for name, kind in ADMINISTRATORS.items():
        url = reverse(name, args=[things[kind].pk] if kind else [])
        assert is_sent_to_sign_in(url)
        assert statuses(member, url) == {403}
        assert undone(admin.post, url, {"user": owner.pk}) in LET_IN


@pytest.mark.parametrize("name", sorted(ANY_USER))
def test_a_stranger_is_sent_to_sign_in(name, db):
    assert is_sent_to_sign_in(reverse(name))


def test_the_first_page_shows_only_ones_own(night, lab, signed_in_as):
    assert "Naps" in lab.client.get("/").text
    assert "Naps" not in signed_in_as(None).get("/").text


def test_a_form_takes_nothing_from_another_study(lab, signed_in_as):
    recording, other = lab.add(lab.edf()), signed_in_as(None)
    own = other.post(reverse("study-new"), {"name": "Mine"}).url
    assert (
        other.post(f"{own}uploads/", {"name": "a", "size": 1, "recording": recording.pk}).status_code == 400
    )
    other.post(f"{own}runs/new/distributions/", {"recordings": [recording.pk]})
    assert not lab.study.runs.model.objects.exists()


def test_an_expired_session_reloads_the_page_instead_of_filling_a_fragment(client, db):
    assert client.get("/", headers={"HX-Request": "true"})["HX-Refresh"] == "true"
