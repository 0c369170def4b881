"""The institution's sign-in, the second factor, and the ends of sign-ins and tokens."""

import datetime as dt
import re
import time

import pytest
import requests
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.core.cache import cache
from django.core.management import call_command
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from somnarium_web.accounts.models import Link, Token, User
from somnarium_web.archive.models import Activity
from tests.identity_provider import CLIENT, SECRET, Provider

PASSWORD = "a long password"


@pytest.fixture(autouse=True)
def no_earlier_attempts(db):
    cache.clear()


@pytest.fixture
def provider(settings):
    provider = Provider()
    app = {
        "provider_id": "institution",
        "client_id": CLIENT,
        "secret": SECRET,
        "settings": {"server_url": provider.url, "oauth_pkce_enabled": True},
    }
    settings.OIDC_URL, settings.SOCIALACCOUNT_PROVIDERS = provider.url, {"openid_connect": {"APPS": [app]}}
    yield provider
    provider.stop()


def through_institution(client, **fields):
    there = client.post("/sign-in/institution/", fields).url
    return client.get(requests.get(there, allow_redirects=False, timeout=10).headers["Location"], follow=True)


def name_of(client):
    user = client.get("/account/").wsgi_request.user
    return user.username if user.is_authenticated else None


def with_password(password=PASSWORD, **options):
    client = Client()
    return client, client.post(
        "/sign-in/", {"username": "olga", "password": password}, follow=True, **options
    )


def code_for(secret, steps=0):
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30 + steps))


def set_up_second_factor(client):
    if client.get(url := reverse("mfa_activate_totp")).status_code == 302:
        client.post(reverse("account_reauthenticate"), {"password": PASSWORD})
    secret = client.get(url).context["form"].secret
    assert client.post(url, {"code": code_for(secret)}).url == reverse("mfa_view_recovery_codes")
    return secret


def test_a_site_without_a_provider_offers_none(client):
    assert "through" not in client.get("/sign-in/").text
    assert client.post("/sign-in/institution/").status_code == 404


def test_the_institution_admits_only_those_who_were_invited(provider, owner, client):
    assert "no account here yet" in through_institution(client).text
    link = reverse("link", args=[Link.issue(made_by=owner, name="Nina")[1]])
    assert "join through" in client.get(link).text
    through_institution(client)
    through_institution(later := Client())
    assert (name_of(client), name_of(later), client.get(link).status_code) == ("nina", "nina", 404)
    User.objects.get(username="nina").deactivate()
    assert through_institution(Client()).status_code == 403


def test_a_name_or_an_address_at_the_institution_opens_no_account_here(provider, owner, client, settings):
    User.objects.update(email="olga@example.org")
    provider.person |= {"preferred_username": "olga", "email": "olga@example.org"}
    settings.OIDC_ADMITS_ALL = True
    through_institution(client)
    assert name_of(client) not in (None, "olga")


def test_a_member_connects_their_account(provider, owner):
    client, _ = with_password()
    assert "Signs in through" in through_institution(client, process="connect").text
    through_institution(later := Client())
    assert name_of(later) == name_of(with_password()[0]) == "olga"


def test_an_answer_for_another_site_is_refused(provider, client, settings):
    provider.audience, settings.OIDC_ADMITS_ALL = "another", True
    assert "did not succeed" in through_institution(client).text
    assert not User.objects.exists()


def test_a_provider_that_is_down_leaves_passwords_working(provider, owner, client):
    provider.stop()
    assert "does not answer" in client.post("/sign-in/institution/").text
    assert name_of(with_password()[0]) == "olga"


def test_no_way_in_passes_by_the_second_factor(provider, owner):
    client, _ = with_password()
    through_institution(client, process="connect")
    secret = set_up_second_factor(client)
    by_password, by_institution, by_link = with_password()[0], Client(), Client()
    through_institution(by_institution)
    assert name_of(by_password) is name_of(by_institution) is None
    by_password.post(reverse("mfa_authenticate"), {"code": "000000"})
    assert name_of(by_password) is None
    for each in (by_password, by_institution):
        each.post(reverse("mfa_authenticate"), {"code": code_for(secret, 1)})
        cache.clear()  # It would not take the same code twice.
        assert name_of(each) == "olga"
    link = reverse("link", args=[Link.issue(made_by=owner, user=owner, name="olga")[1]])
    by_link.post(link, {"new_password1": "another password", "new_password2": "another password"})
    assert name_of(by_link) is None
    call_command("remove_second_factor", "olga")
    assert name_of(with_password("another password")[0]) == "olga"


def test_an_administrator_can_require_a_second_factor(provider, owner, signed_in_as, settings):
    admin, settings.OIDC_ADMITS_ALL = signed_in_as(None, is_superuser=True), True
    token = {"Authorization": f"Bearer {Token.issue(user=owner, name='Script')[1]}"}
    admin.post(reverse("second-factor-require"), {"required": "yes"})
    through_institution(without_password := Client())
    for client in (with_password()[0], without_password):
        assert client.get("/studies/").url == reverse("mfa_activate_totp")
        set_up_second_factor(client)
        assert client.get("/studies/").status_code == client.get(reverse("mfa_index")).status_code == 200
    assert Client().get("/api/v1/studies", headers=token).status_code == 200


def status_with(secret):
    return Client().get("/api/v1/studies", headers={"Authorization": f"Bearer {secret}"}).status_code


def test_a_token_expires(lab):
    secret = re.search(r'id="secret">([^<]+)', lab.post("account", name="Laptop", days=30).text)[1]
    assert (Token.objects.get().expires_at - timezone.now()).days == 29
    assert status_with(secret) == 200
    Token.objects.update(expires_at=timezone.now() - dt.timedelta(seconds=1))
    assert status_with(secret) == 401


def test_a_password_reset_ends_the_tokens_and_a_sign_in_does_not(owner):
    secret = Token.issue(user=owner, name="Script")[1]
    with_password()
    assert status_with(secret) == 200
    link = reverse("link", args=[Link.issue(made_by=owner, user=owner, name="olga")[1]])
    Client().post(link, {"new_password1": "another password", "new_password2": "another password"})
    assert status_with(secret) == 401


@pytest.mark.parametrize(("headers", "status"), [({}, 200), ({"X-Polling": "true"}, 302)])
def test_an_idle_sign_in_ends_though_its_page_polls(lab, settings, monkeypatch, headers, status):
    settings.IDLE_MINUTES, began = 10, time.time()
    for minutes in (0, 6, 12):
        monkeypatch.setattr(time, "time", lambda minutes=minutes: began + 60 * minutes)
        answered = lab.client.get("/status/", headers=headers).status_code
    assert answered == status


@pytest.mark.parametrize(("proxies", "olga"), [(1, "olga"), (0, None)])
def test_behind_a_proxy_a_stranger_locks_out_only_their_own_address(owner, settings, proxies, olga):
    settings.PROXIES = proxies
    for attempt in range(5):
        last = with_password("wrong", headers={"X-Forwarded-For": f"192.0.2.{attempt}, 203.0.113.9"})[1]
    assert last.status_code == 429
    assert name_of(with_password(headers={"X-Forwarded-For": "192.0.2.1"})[0]) == olga


def test_opening_the_signals_is_logged_once(night, signed_in_as):
    reader = signed_in_as("VIEWER")
    for at in (0, 30):
        reader.get(reverse("viewer-screen", args=[night.pk]), {"at": at, "channel": "EEG C3-A2"})
    reader.get(reverse("viewer", args=[night.pk]))
    assert list(Activity.objects.filter(action="opened").values_list("user", "name")) == [
        (reader.user.pk, "s1")
    ]
