import datetime as dt
import re

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from somnarium_web.accounts.models import Link, Token, User
from somnarium_web.archive.models import Activity, Role

PASSWORD = "correct horse staple"


@pytest.fixture
def admin(signed_in_as):
    return signed_in_as(None, is_superuser=True)


@pytest.fixture
def with_mail(settings):
    settings.SENDS_MAIL, settings.PUBLIC_URL = True, "https://sleep.example.org"


def secret_in(response):
    return re.search(r'id="secret">([^<]+)', response.text)[1]


def join(link, name="nina"):
    client = Client()
    return client, client.post(link, {"username": name, "password1": PASSWORD, "password2": PASSWORD})


def signs_in(name, password):
    return Client().post(reverse("sign-in"), {"username": name, "password": password}).status_code


def act(admin, user, action):
    return admin.post(reverse("person-change", args=[user.pk]), {"action": action})


def test_an_invitation_works_once_without_any_mail(admin, mailoutbox):
    link = secret_in(admin.post(reverse("people"), {"name": "Nina", "email": "nina@example.org"}))
    assert link.split("/")[-2] not in str(list(Link.objects.values()))
    client, _ = join(link)
    assert "Your studies" in client.get("/").text
    assert join(link, "another")[1].status_code == 404
    assert (mailoutbox, User.objects.get(username="nina").is_superuser) == ([], False)


def test_an_invitation_survives_a_weak_password_and_not_a_week(admin):
    link = secret_in(admin.post(reverse("people"), {"name": "Nina"}))
    assert "too short" in Client().post(link, {"username": "n", "password1": "x", "password2": "x"}).text
    assert Client().get(link).status_code == 200
    Link.objects.update(made_at=timezone.now() - dt.timedelta(days=8))
    assert Client().get(link).status_code == 404


def test_an_invitation_is_mailed_where_mail_is_set_up(admin, with_mail, mailoutbox):
    link = secret_in(admin.post(reverse("people"), {"name": "Nina", "email": "nina@example.org"}))
    assert link.startswith("https://sleep.example.org/")
    assert (mailoutbox[0].to, link in mailoutbox[0].body) == (["nina@example.org"], True)


def test_a_new_password_ends_the_old_one_and_its_sign_ins(admin, owner, lab):
    link = secret_in(act(admin, owner, "reset"))
    Client().post(link, {"new_password1": PASSWORD, "new_password2": PASSWORD})
    assert (signs_in("olga", "a long password"), signs_in("olga", PASSWORD)) == (200, 302)
    assert lab.client.get("/").status_code == 302


def test_a_forgotten_password_gets_one_mail_and_tells_nothing(owner, with_mail, mailoutbox):
    User.objects.update(email="olga@example.org")
    addresses = ["nobody@example.org", "OLGA@example.org", "olga@example.org"]
    assert {Client().post(reverse("forgotten"), {"email": own}).url for own in addresses} == {"/sign-in/"}
    assert [mail.to for mail in mailoutbox] == [["olga@example.org"]]


def test_five_failures_lock_one_account_until_it_is_unlocked(admin, owner):
    User.objects.create_user("nina", password=PASSWORD)
    assert [signs_in("olga", "wrong") for _ in range(5)] == [200] * 4 + [429]
    assert (signs_in("olga", "a long password"), signs_in("nina", PASSWORD)) == (429, 302)
    assert "Locked out" in admin.get(reverse("people")).text
    act(admin, owner, "unlock")
    assert signs_in("olga", "a long password") == 302


def test_deactivation_ends_sign_ins_and_tokens_for_good(admin, owner, lab):
    headers = {"Authorization": f"Bearer {secret_in(lab.post('account', name='Laptop'))}"}

    def statuses():
        return lab.client.get("/").status_code, Client().get("/api/v1/studies", headers=headers).status_code

    assert statuses() == (200, 200)
    act(admin, owner, "deactivate")
    assert (*statuses(), signs_in("olga", "a long password")) == (302, 401, 200)
    act(admin, owner, "activate")
    assert (*statuses(), signs_in("olga", "a long password")) == (302, 401, 302)


def test_a_token_is_stored_as_a_hash_and_can_be_revoked(lab):
    secret = secret_in(lab.post("account", name="Laptop"))
    assert secret not in str(list(Token.objects.values())) + lab.client.get(reverse("account")).text
    lab.post("token-revoke", Token.objects.get().pk)
    assert Client().get("/api/v1/studies", headers={"Authorization": f"Bearer {secret}"}).status_code == 401


def test_an_owner_shares_a_study_and_takes_it_back(lab, signed_in_as):
    colleague = signed_in_as(None)
    lab.post("member-change", lab.study.pk, user=colleague.user.pk, role=Role.VIEWER)
    assert colleague.get(lab.url("study")).status_code == 200
    lab.post("member-change", lab.study.pk, user=colleague.user.pk)
    assert colleague.get(lab.url("study")).status_code == 404
    assert [entry.details for entry in Activity.objects.filter(action="shared")] == [
        f"member: {colleague.user} as viewer → none",
        f"member: none → {colleague.user} as viewer",
    ]


def test_a_study_always_has_an_owner(lab, owner, admin):
    assert "needs an owner" in lab.post("member-change", lab.study.pk, user=owner.pk, role=Role.VIEWER).text
    appoint = reverse("owner-appoint", args=[lab.study.pk])
    assert admin.post(appoint, {"user": admin.user.pk}).status_code == 404
    act(admin, owner, "deactivate")
    admin.post(appoint, {"user": admin.user.pk})
    assert "as owner" in admin.get(f"/activity/?study={lab.study.pk}").text
