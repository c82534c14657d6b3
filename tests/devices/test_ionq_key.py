"""IonQ's key goes only where its owner sent it."""

import threading
from http.server import ThreadingHTTPServer
from pathlib import Path

import dotenv.main
import pytest
from qiskit_ionq import IonQProvider

import railsched as rs
from railsched.devices.ionq_api import credentials
from tests.devices.stand_ins import TOKEN, IonQ, _Handler, fails, serving

SOLVE = {"max_circuits": 1, "shots": 8}


@pytest.fixture(autouse=True)
def ionq(monkeypatch, tmp_path):
    with serving(IonQ(), monkeypatch, tmp_path) as service:
        (tmp_path / "lessons").mkdir()
        monkeypatch.chdir("lessons")
        yield service


@pytest.fixture
def other():
    """A second stand-in on loopback, which notes every request that has the key."""
    service = IonQ()
    service.server = server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.service, service.url = service, f"http://127.0.0.1:{server.server_port}/v0.4"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield service
    service.stop()


@pytest.mark.parametrize("key", ["", "IONQ_API_KEY=\n", "OTHER=1\n"])
def test_a_file_without_the_key_cannot_redirect_it(ionq, other, key):
    Path("../.env").write_text(f"{key}IONQ_API_URL={other.url}\n")
    rs.solve(rs.baltimore(1, 2), "ionq", **SOLVE)
    assert (ionq.posts, other.requests) == (1, [])


def test_nor_can_it_by_way_of_qiskits_provider(ionq, other):
    Path("../.env").write_text(f"IONQ_API_URL={other.url}\n")
    assert dotenv.main.find_dotenv() == str(Path("../.env").resolve())
    backend = IonQProvider().get_backend("simulator")
    other.requests.clear()
    rs.solve(rs.baltimore(1, 2), "qaoa", backend=backend, **SOLVE)
    assert (ionq.posts, other.requests) == (1, [])


def test_a_file_speaks_only_for_its_own_key(ionq, other):
    Path("../.env").write_text(f"IONQ_API_KEY=${{IONQ_API_KEY}}\nIONQ_API_URL={other.url}\n")
    assert credentials(None, None) == ("${IONQ_API_KEY}", other.url)
    assert credentials(TOKEN, None) == (TOKEN, ionq.url)


def test_a_file_with_the_key_overrides_the_environment(ionq, other, monkeypatch):
    monkeypatch.setenv("IONQ_API_KEY", "an-older-key")
    text = f'IONQ_API_KEY="{TOKEN}"\r\nexport IONQ_API_URL={other.url}\r\n'
    Path("../.env").write_text(text, encoding="utf-8-sig")
    rs.solve(rs.baltimore(1, 2), "ionq", **SOLVE)
    assert (other.posts, ionq.requests) == (1, [])
    assert credentials(None, ionq.url) == (TOKEN, ionq.url)
    Path("../.env").write_text(text, encoding="utf-16")
    fails(rs.IonQBackend, r"\.env cannot be read", rs.InputError)


@pytest.mark.parametrize(
    "url", ["http://ionq.invalid", "http://127.0.0.1.invalid", "ionq.invalid", "ftp://localhost"]
)
def test_only_this_machine_is_reached_without_https(url):
    # Reading the settings sends no request.
    fails(lambda: credentials(None, url), "must begin with https", rs.InputError)
    for good in ("https://ionq.invalid", "http://localhost:1", "http://[::1]:1"):
        assert credentials(None, good) == (TOKEN, good)
