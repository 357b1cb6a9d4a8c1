"""Starting the server."""

import socket

import pytest
import requests

import quietcell
from quietcell import InputError
from quietcell_dashboard.server import PASSWORD_VARIABLE, serve
from tests.dashboard.serving import serving
from tests.waiting import wait_until


@pytest.mark.parametrize("options", [{"host": "0.0.0.0"}, {"allowed_hosts": ["plans.test"]}])
def test_a_dashboard_that_others_can_reach_needs_a_good_password(options, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it listens"))
    with pytest.raises(InputError, match=f"needs a password: set {PASSWORD_VARIABLE}"):
        serve(**options)
    monkeypatch.setenv(PASSWORD_VARIABLE, "short")
    with pytest.raises(InputError, match="at least 8 characters"):
        serve(**options)


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}: Address already in use"):
            serve(port=port)


def test_it_brings_a_worker_that_ends_with_it(database):
    with serving():
        assert wait_until(quietcell.count_workers) == 1
    wait_until(lambda: not quietcell.count_workers())


def test_it_serves_on_loopback_behind_its_guard_even_without_a_database():
    with (
        serving("--no-worker", env={PASSWORD_VARIABLE: "long enough"}) as address,
        requests.Session() as client,
    ):
        client.trust_env = False
        assert address.startswith("http://127.0.0.1:")
        assert client.get(address).status_code == 401
        client.auth = ("", "long enough")
        assert "default-src 'self'" in client.get(address).headers["Content-Security-Policy"]
        assert client.get(address, headers={"Host": "other.test"}).status_code == 400
