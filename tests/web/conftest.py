import pytest
from django.test import Client

from somnarium.analyses import ANALYSES
from somnarium_web.accounts.models import User
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Membership, Role, Study
from tests.web.lab import Lab


@pytest.fixture
def owner(db):
    return User.objects.create_user("olga", password="a long password")


@pytest.fixture
def study(owner):
    study = Study(name="Naps")
    save_with_owner(study, owner)
    return study


@pytest.fixture
def lab(client, owner, study, tmp_path, django_capture_on_commit_callbacks):
    client.force_login(owner)
    return Lab(client, study, tmp_path, django_capture_on_commit_callbacks)


@pytest.fixture
def night(lab):
    """Three minutes of two channels, scored."""
    return lab.add(lab.edf(seconds=180) | {"s1.txt": "W\nN1\nN2\nN2\nN3\nR\n"})


@pytest.fixture
def signed_in_as(study):
    def client_of(role, may_download=False, **fields):
        user = User.objects.create_user(f"user-{User.objects.count()}", **fields)
        if role:
            Membership.objects.create(study=study, user=user, role=Role[role], may_download=may_download)
        client = Client()
        client.force_login(user)
        client.user = user
        return client

    return client_of


@pytest.fixture(autouse=True)
def no_automatic_runs(request, monkeypatch):
    """A test then meets only the runs that it starts, unless it asks for `automatic_runs`."""
    if "automatic_runs" not in request.fixturenames:
        monkeypatch.setattr(ANALYSES["sleep-summary"], "automatic", False)


@pytest.fixture
def automatic_runs():
    pass
