import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Action, Study, log
from somnarium_web.site.lists import LISTINGS


def fill(study, owner, numbers):
    for number in numbers:
        subject = study.subjects.create(code=f"p{number:03}", group=["control", "patient"][number % 2])
        log(
            owner,
            Action.UPLOADED,
            study.recordings.create(subject=subject, name=f"n{number:03}", added_by=owner),
        )
        study.runs.create(analysis_name="distributions", parameters="{}", started_by=owner)
        save_with_owner(Study(name=f"Study {number}"), owner)


def found(lab, name, **query):
    return [str(row) for row in lab.client.get(reverse(name), query).context["page"]]


@pytest.mark.parametrize("name", ["home", "study", *(listing.name for listing in LISTINGS)])
def test_a_list_takes_as_many_queries_for_sixty_rows_as_for_two(lab, owner, name):
    counts = []
    lab.client.get(reverse("account"))  # A sign-in's first request also notes its time.
    for numbers in (range(2), range(2, 60)):
        fill(lab.study, owner, numbers)
        with CaptureQueriesContext(connection) as queries:
            assert lab.client.get(lab.url(name) if name == "study" else reverse(name)).status_code == 200
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_words_filters_and_pages_narrow_a_list(lab, owner, night):
    fill(lab.study, owner, range(60))
    assert found(lab, "recordings", q="PATIENT n00") == ["n001", "n003", "n005", "n007", "n009"]
    assert found(lab, "recordings", scoring="person") == ["s1"]
    assert found(lab, "recordings", q="%") == []
    assert found(lab, "subjects", q="p0", page=2) == [f"p{number:03}" for number in range(50, 60)]


def test_the_log_says_who_did_what(lab, night):
    lab.submit(reverse("subject-edit", args=[night.subject_id]), {"age": 41})
    lab.client.get(reverse("recording-file", args=[night.pk]))
    lab.submit(lab.url("study-edit"), {"open_to_lab": "on"})
    run = lab.start()
    lab.post("delete", "runs", run.pk)
    assert {
        "olga uploaded recording s1",
        "olga changed subject s1",
        "olga downloaded recording s1",
        "olga shared study Naps",
        f"olga ran run {run}",
        f"olga deleted run {run}",
    } <= set(found(lab, "activity"))
    assert "age: none → 41.0" in lab.client.get(reverse("activity")).text


def test_the_first_page_shows_my_running_jobs(lab, night, signed_in_as):
    run = lab.start()
    assert f'id="run-{run.pk}"' in lab.client.get("/").text
    assert f'id="run-{run.pk}"' not in signed_in_as("ANALYST").get("/").text


def test_two_runs_are_compared_by_what_differs(lab, night):
    first = lab.run()
    lab.rescore(night.main_scoring, {0: "R"})
    second = lab.run(seed=3)
    page = lab.client.get(reverse("run-compare", args=[first.pk]), {"with": second.pk})
    assert page.context["differences"] == [
        ("Seed", "0", "3"),
        ("s1 differs in scorings", "s1.txt", "s1.txt, version 2"),
    ]


def test_the_status_page_shows_the_queue_and_the_want_of_a_worker(lab, night):
    lab.run()
    lab.start(seed=1)
    page = lab.client.get(reverse("status"))
    assert page.context["queues"]["Parts of runs"]["waiting"] == 1
    assert "No worker for parts is running" in page.text
