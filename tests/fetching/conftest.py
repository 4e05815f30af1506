import socket
import threading

import pytest

import vegcal
from tests.fetching.stand_in import StandIn, only
from vegcal.fetching import client, daymet, modis, naip, open_meteo, power, rap

NOTHING = {"rain": "none", "history": "none", "image": "none"}


@pytest.fixture(autouse=True)
def allowed_ports(monkeypatch):
    """No test here can reach anything but the loopback ports that it adds to this set."""
    ports = set()
    look_up, connect = only(ports)
    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(socket.socket, "connect", connect)
    return ports


@pytest.fixture(autouse=True)
def _in_2026(monkeypatch):
    for module in (daymet, modis, naip, open_meteo, power, rap):
        monkeypatch.setattr(module, "last_year", lambda: 2025)


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses that a fetch asks for, which are not made."""
    asked = []
    monkeypatch.setattr(client, "pause", asked.append)
    return asked


@pytest.fixture
def server(allowed_ports):
    with StandIn() as stand_in:
        allowed_ports.add(stand_in.server_port)
        threading.Thread(target=stand_in.serve_forever, args=(0.01,), daemon=True).start()
        yield stand_in
        stand_in.shutdown()


@pytest.fixture
def fetch(server, tmp_path):
    """`vegcal.fetch` against the stand-in. With `alone`, only the roles that are named."""

    def fetch(*place, out="site", alone=False, **options):
        options = {"services": {"all": server.url}} | (NOTHING if alone else {}) | options
        return vegcal.fetch(*place or (32.59, -106.84), out=tmp_path / out, **options)

    return fetch
