import io

import pandas as pd
import pytest
from django.test import Client

from somnarium_web.accounts.models import Token
from somnarium_web.archive.models import Recording, Upload
from somnarium_web.runs.models import Run
from tests.web.lab import work_off_parts, work_off_uploads


@pytest.fixture
def api(owner):
    client = Client(
        headers={"Authorization": f"Bearer {Token.issue(user=owner, name='Test')[1]}"},
        enforce_csrf_checks=True,
    )

    def call(method, path, body=None):
        kind = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        return (
            client.get(f"/api/v1{path}")
            if method == "get"
            else getattr(client, method)(f"/api/v1{path}", body, kind)
        )

    return call


def send(api, study, files):
    numbers = []
    for name, content in files.items():
        numbers.append(
            api("post", f"/studies/{study.pk}/uploads", {"name": name, "size": len(content)}).json()["id"]
        )
        api("put", f"/uploads/{numbers[-1]}?offset=0", content)
    work_off_uploads()
    return [{"id": number} for number in numbers]


def test_an_upload_goes_on_where_it_stopped(api, lab):
    content = lab.edf()["s1.edf"]
    begin = ("post", f"/studies/{lab.study.pk}/uploads", {"name": "s1.edf", "size": len(content)})
    number = api(*begin).json()["id"]
    api("put", f"/uploads/{number}?offset=0", content[:5000])
    assert api("put", f"/uploads/{number}?offset=9000", content[9000:]).json()["received"] == 5000
    assert {"id": number, "received": 5000}.items() <= api(*begin).json().items()
    assert api("put", f"/uploads/{number}?offset=5000", content[5000:]).json()["state"] == "waiting"
    assert Upload.objects.get().path.read_bytes() == content


def test_files_are_confirmed_all_or_none(api, lab):
    uploads = send(api, lab.study, lab.edf() | {"s1.txt": b"0\n2\n1\n"})
    url = f"/studies/{lab.study.pk}/uploads/confirm"
    assert "Nothing was added" in api("post", url, {"uploads": uploads}).json()["detail"]
    given = {"uploads": [uploads[0] | {"subject": "P7", "night": 2}, uploads[1]], "codes": "0=W,1=R,2=N2"}
    assert [own["problem"] for own in api("post", url, given | {"dry_run": True}).json()] == ["", ""]
    assert not Recording.objects.exists()
    outcomes, recording = api("post", url, given).json(), Recording.objects.get()
    assert [(own["added"], own["recording_id"]) for own in outcomes] == [(True, recording.pk)] * 2
    assert (recording.subject.code, recording.night) == ("P7", 2)
    assert api("get", f"/recordings/{recording.pk}/scorings").json()[0]["stages"] == ["W", "N2", "R"]


def test_a_run_gives_the_tables_of_its_page(api, lab, night):
    given = {"analysis": "distributions", "parameters": {"surrogates": 0}}
    number = api("post", f"/studies/{lab.study.pk}/runs", given).json()["id"]
    assert api("get", f"/runs/{number}/tables/fits.csv").status_code == 404
    work_off_parts()
    run = api("get", f"/runs/{number}").json()
    assert (run["state"], run["parameters"]["surrogates"], "fits" in run["tables"]) == ("done", 0, True)
    table = pd.read_parquet(io.BytesIO(api("get", f"/runs/{number}/tables/fits.parquet").getvalue()))
    pd.testing.assert_frame_equal(table, Run.objects.get(pk=number).result().tables["fits"])


def test_a_scoring_is_replaced_only_by_somebody_who_has_read_it(api, lab, night):
    url, seen = f"/recordings/{night.pk}/scorings", night.main_scoring
    given = {"name": seen.name, "stages": ["R"] * 6}
    assert [api("post", url, own).status_code for own in (given, given | {"name": " "})] == [409, 422]
    assert api("post", url, given | {"replaces_id": seen.pk}).json()["version"] == 2
    assert api("post", url, given | {"replaces_id": seen.pk}).status_code == 409


def test_a_change_leaves_what_it_does_not_name(api, lab):
    number = api("post", f"/studies/{lab.study.pk}/subjects", {"code": "a", "age": 30, "group": "x"}).json()[
        "id"
    ]
    assert {"code": "a", "age": 31, "group": "x"}.items() <= api(
        "patch", f"/subjects/{number}", {"age": 31}
    ).json().items()
    assert api("patch", f"/studies/{lab.study.pk}", {"name": "New"}).json()["blank_identity"]
    assert api("post", "/studies", {"name": "Other"}).json()["blank_identity"]


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("subjects", {"code": "a\0"}),
        ("subjects", {"code": "\ud800"}),
        ("subjects", {"code": "a", "age": 200}),
        ("subjects", {"code": "a", "agee": 2}),
        ("subjects", {"code": "s1"}),
        ("subjects", "[1"),
        ("uploads", {"name": "a", "size": -1}),
        ("uploads/confirm", {"uploads": [{"id": 10**30}]}),
        ("runs", {"analysis": "none"}),
        ("runs", {"analysis": "distributions", "recording_ids": []}),
        ("runs", {"analysis": "distributions", "recording_ids": [10**30]}),
        ("runs", {"analysis": "distributions", "parameters": {"surrogates": 10**9}}),
        ("runs", {"analysis": "staging", "parameters": {"model": "/etc/passwd"}}),
    ],
)
def test_bad_input_gets_a_reason(api, lab, night, path, body):
    answer = api("post", f"/studies/{lab.study.pk}/{path}", body)
    assert (answer.status_code in (400, 422), bool(answer.json()["detail"])) == (True, True)


def test_a_field_is_sent_under_the_name_that_it_is_read_by(lab, night, api):
    other = lab.study.subjects.create(code="other")
    assert api("patch", f"/recordings/{night.pk}", {"subject_id": other.pk}).json()["subject_id"] == other.pk
    assert api("patch", f"/recordings/{night.pk}", {"night": 2}).json()["subject_id"] == other.pk


def test_a_fault_in_a_field_is_said_in_words(lab, api):
    answer = api("post", f"/studies/{lab.study.pk}/runs", {})
    assert (answer.status_code, answer.json()) == (422, {"detail": "analysis: Field required."})
    given = {"analysis": "staging", "recording_ids": [1, "x"]}
    assert (
        api("post", f"/studies/{lab.study.pk}/runs", given).json()["detail"].startswith("recording_ids.1: ")
    )
