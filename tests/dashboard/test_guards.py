"""The guard, in front of an application that answers everything."""

import pytest
from werkzeug import Response
from werkzeug.test import Client

from quietcell_dashboard.web.guards import (
    MAX_REQUEST_BYTES,
    WRONG_PASSWORDS_PER_MINUTE,
    Access,
    Guard,
)

HERE = "127.0.0.1:8050"
SHARED = Access(password="pässword 1", host_names=frozenset({"plans.test"}), local_only=False)


def guarded(access=None):
    return Client(Guard(Response("the page"), access or Access()))


@pytest.mark.parametrize("host", [HERE, "localhost", "LocalHost:9000", "[::1]:8050"])
def test_loopback_names_are_served(host):
    assert guarded().get(headers={"Host": host}).text == "the page"


@pytest.mark.parametrize(
    "host",
    [
        "other.test",
        "localhost.other.test",
        "127.0.0.1.other.test:8050",
        "other.test@localhost",
        "localhost/other",
        "localhost:port",
        "192.0.2.7",
        "[::1",
        "",
    ],
)
def test_foreign_hosts_are_refused(host):
    reply = guarded().get(environ_overrides={"HTTP_HOST": host})
    assert reply.status_code == 400
    assert "--allow-host" in reply.text


@pytest.mark.parametrize(
    ("host", "status"), [("plans.test", 200), ("192.0.2.7:8050", 200), ("other.test", 400)]
)
def test_a_shared_server_goes_by_its_names_and_addresses(host, status):
    reply = guarded(SHARED).get(headers={"Host": host}, auth=("anyone", SHARED.password))
    assert reply.status_code == status


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": f"http://{HERE}", "Sec-Fetch-Site": "same-origin"}, 200),
        ({}, 200),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "http://127.0.0.1:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_only_the_dashboards_own_pages_may_post(headers, status):
    assert guarded().post(headers={"Host": HERE} | headers).status_code == status


@pytest.mark.parametrize(("mode", "status"), [("navigate", 200), ("no-cors", 403), ("cors", 403)])
def test_another_site_may_link_to_a_page_but_not_load_it(mode, status):
    headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": mode}
    assert guarded().get("/runs/1", headers=headers).status_code == status


def test_a_body_over_the_cap_is_refused_unread():
    length = {"CONTENT_LENGTH": str(MAX_REQUEST_BYTES + 1)}
    assert guarded().post(environ_overrides=length).status_code == 413


def test_everything_but_the_health_check_needs_the_password():
    client = guarded(SHARED)
    for path in ("/", "/assets/logo.svg", "/runs/1/report.html", "/health/"):
        reply = client.get(path)
        assert reply.status_code == 401
        assert reply.headers["WWW-Authenticate"].startswith("Basic")
    assert client.get(auth=("anyone", "wrong")).status_code == 401
    assert client.get(headers={"Authorization": "Bearer token"}).status_code == 401
    assert client.get("/health").text == "ok\n"


def test_wrong_passwords_hold_back_only_their_own_address():
    client = guarded(SHARED)

    def sign_in(password, address):
        return client.get(auth=("", password), environ_base={"REMOTE_ADDR": address}).status_code

    for _ in range(WRONG_PASSWORDS_PER_MINUTE):
        assert sign_in("wrong", "192.0.2.1") == 401
    assert sign_in(SHARED.password, "192.0.2.1") == 429
    assert sign_in(SHARED.password, "192.0.2.2") == 200
