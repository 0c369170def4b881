import re

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from somnarium_web.archive.models import Membership, Role
from somnarium_web.bin import deleting
from somnarium_web.runs.models import Run, SharedLink

NAMES = ("anna", "bert", "cleo")


@pytest.fixture
def run(lab):
    for seed, name in enumerate(NAMES):
        lab.add(lab.edf(f"{name}.edf", 180, seed) | {f"{name}.txt": "W\nN1\nN2\nN2\nN3\nR\n"})
    return lab.run("sleep-summary")


def shared(lab, run, **fields):
    return lab.post("run-share", run.pk, name="Rae", days=7, **fields).context["address"]


def test_a_link_opens_one_report_without_subjects_and_is_logged(lab, run):
    page = Client().get(shared(lab, run))
    assert 'class="plot"' in page.text
    assert not any(name in page.text for name in NAMES)
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'href="([^"]*)"', page.text))
    assert str(lab.study.activity.first()) == f"A visitor opened shared link to run {run.pk} for Rae"
    assert all(name in Client().get(shared(lab, run, with_subjects="on")).text for name in NAMES)


def test_a_member_s_reason_and_a_damaged_file_name_nobody_in_a_shared_report(lab, run):
    lab.study.recordings.filter(name="cleo").update(set_aside="cleo had a cold")
    run = lab.run("sleep-summary")
    Run.objects.filter(pk=run.pk).update(
        corrections={"damage 1": "The stored file of anna was found damaged."}
    )
    page = Client().get(shared(lab, run)).text
    assert "found damaged" in page
    assert "had been set aside" in page
    assert not any(name in page for name in NAMES)


def test_a_link_closes_when_it_expires_or_is_withdrawn_or_loses_its_owner_or_its_run(lab, run, owner):
    endings = [
        lambda: SharedLink.objects.update(expires_at=timezone.now()),
        lambda: lab.post("share-withdraw", SharedLink.objects.first().pk),
        lambda: Membership.objects.update(role=Role.ANALYST),
        lambda: deleting.delete(run, owner),
    ]
    for end in endings:
        Membership.objects.update(role=Role.OWNER)
        address = shared(lab, run)
        assert [Client().get(own).status_code for own in (address, f"{address[:-2]}/")] == [200, 404]
        end()
        assert Client().get(address).status_code == 404


def test_the_report_keeps_the_choices(lab, run):
    def chosen(**choices):
        html = b"".join(lab.client.get(reverse("run-report", args=[run.pk]), choices)).decode()
        return re.findall(r"Recording</span> (\w+)<", html)[0]

    assert (chosen(), chosen(**{"night.recording": "cleo"})) == ("anna", "cleo")


def test_a_run_is_queued_until_a_worker_takes_a_part(lab, night):
    run = lab.start()
    assert ">Queued<" in lab.client.get(run.get_absolute_url()).text
    run.parts.update(started_at=timezone.now())
    assert ">Running<" in lab.client.get(run.get_absolute_url()).text
