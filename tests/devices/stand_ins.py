"""Loopback stand-ins for D-Wave's and IonQ's services, which keep their limits and can fail.

A test queues faults in ``faults["POST"]`` or ``faults["GET"]``, one for each coming request
about jobs: None (no fault), a status (turn the request down), ``("accept", status)`` (act on it,
then answer with an error), ``"drop"`` (act on it, then hang up), ``"garbage"`` or ``"trickle"``.
"""

import base64
import json
import os
import threading
import traceback
import zlib
from collections import deque
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

import railsched as rs

TOKEN = "secret-token-0123456789"


def fails(call, message, kind=rs.ServiceError):
    """Check that a call fails in one line, with the token nowhere in its traceback."""
    with pytest.raises(kind, match=message) as caught:
        call()
    assert TOKEN not in "".join(traceback.format_exception(caught.value))
    assert "\n" not in str(caught.value)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, url = self.server.service, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if self.headers.get("Content-Encoding") == "deflate":
            body = zlib.decompress(body)
        path = url.path.strip("/").split("/")[1:]
        service.requests.append((self.command, "/".join(path)))
        queue = service.faults[self.command]
        about_jobs = path[0] in ("jobs", "problems") and path[-1] != "estimate"
        fault = queue.popleft() if queue and about_jobs else None
        # Errors quote the token, as a careless gateway might.
        shown = self.headers.get("X-Auth-Token") or self.headers.get("Authorization", "")
        if shown.split()[-1:] != [TOKEN]:
            fault = 401
        if not isinstance(fault, int):
            data = json.loads(body) if body else dict(parse_qsl(url.query))
            status, answer = service.answer(self.command, path, data)
        if isinstance(fault, int | tuple):
            status = fault if isinstance(fault, int) else fault[1]
            answer = service.error(status, f"trouble with {shown}")
        if fault == "drop":
            return
        text = b"<html>" if fault == "garbage" else json.dumps(answer).encode()
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", self.headers.get("Accept", "application/json"))
            self.send_header("Content-Length", "999999" if fault == "trickle" else len(text))
            self.end_headers()
            while fault == "trickle" and not service.closed.wait(0.02):
                self.wfile.write(b" ")
            self.wfile.write(text)

    do_POST = do_GET

    def log_message(self, *_):
        pass


class _Service:
    def __init__(self):
        self.jobs, self.requests = {}, []
        self.faults = {"GET": deque(), "POST": deque()}
        self.closed = threading.Event()
        #: Whether jobs stay in the queue, which of them fail, and whether they can be listed.
        self.held, self.failing, self.lists = False, set(), True

    def stop(self):
        self.closed.set()
        self.server.shutdown()
        self.server.server_close()

    @property
    def posts(self):
        return sum(method == "POST" for method, _ in self.requests)


@contextmanager
def serving(service, monkeypatch, folder):
    """Serve on loopback, with every setting of both clients pointed there and nowhere else."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.service, service.server = service, server
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    service.url = url = f"http://127.0.0.1:{server.server_port}/v0.4"
    for name in list(os.environ):
        if name.startswith(("DWAVE_", "IONQ_", "QISKIT_IONQ", "XDG_")) or "proxy" in name.lower():
            monkeypatch.delenv(name)
    (folder / "empty.conf").write_text("[defaults]\n")
    settings = dict.fromkeys(("HOME", "USERPROFILE", "XDG_CONFIG_DIRS"), str(folder))
    for name in ("API_ENDPOINT", "LEAP_API_ENDPOINT", "METADATA_API_ENDPOINT"):
        settings[f"DWAVE_{name}"] = url
    settings |= {"DWAVE_CONFIG_FILE": str(folder / "empty.conf"), "DWAVE_CACHE_ENABLED": "false"}
    settings |= {"IONQ_API_URL": url, "DWAVE_API_TOKEN": TOKEN, "IONQ_API_KEY": TOKEN}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    monkeypatch.chdir(folder)
    # A .env file above this folder, or above qiskit-ionq, could bring its own key and address.
    (folder / ".env").touch()
    monkeypatch.setattr("dotenv.main.find_dotenv", lambda *_, **__: str(folder / ".env"))
    monkeypatch.setattr("railsched.devices.remote.FIRST_PAUSE", 0.001)
    try:
        yield service
    finally:
        service.stop()


def _b64(array, dtype):
    return base64.b64encode(np.asarray(array, dtype).tobytes()).decode()


class Leap(_Service):
    """A small Pegasus annealer and a smaller Zephyr one, played by simulated annealing."""

    def __init__(self):
        from dwave.cloud.testing import mocks

        super().__init__()
        #: Whether a job's answer comes back with its submission.
        self.quick = False
        #: The QPU time that it reports, over that of its own timing model.
        self.slower = 1
        parameters = dict.fromkeys(
            (
                "num_reads",
                "annealing_time",
                "label",
                "auto_scale",
                "anneal_schedule",
                "initial_state",
            ),
            "",
        )
        shared = {
            "parameters": parameters,
            "problem_timing_data": mocks.qpu_problem_timing_data(),
            "problem_run_duration_range": [0, 1_000_000],
            "default_annealing_time": 20,
        }
        self.solvers = {
            "P": mocks.qpu_pegasus_solver_data(3, name="P", **shared),
            "Z": mocks.qpu_zephyr_solver_data(1, 4, name="Z", **shared),
        }

    def error(self, status, text):
        return {"error_code": status, "error_msg": text}

    def answer(self, method, path, data):
        match method, path:
            case "GET", ["solvers", "remote"]:
                return 200, list(self.solvers.values())
            case "GET", ["solvers", "remote", name] if name in self.solvers:
                return 200, self.solvers[name]
            case "POST", ["problems"]:
                return 200, [self._accept(job) for job in data]
            case "GET", ["problems"] if self.lists:
                labelled = [k for k, job in self.jobs.items() if job["label"] == data["label"]]
                return 200, [self._status(k, False) for k in labelled]
            case "GET", ["problems", job_id] if job_id in self.jobs:
                return 200, self._status(job_id, not self.held)
        return 404, self.error(404, "not found")

    def _accept(self, job):
        from dwave.cloud.solver import StructuredSolver
        from dwave.samplers import SimulatedAnnealingSampler

        properties, params = self.solvers[job["solver"]["name"]]["properties"], job["params"]
        linear, quadratic = (
            np.frombuffer(base64.b64decode(job["data"][part]), "<f8") for part in ("lin", "quad")
        )
        h = {q: b for q, b in zip(properties["qubits"], linear, strict=True) if not np.isnan(b)}
        used = [(p, q) for p, q in properties["couplers"] if p in h and q in h]
        time = StructuredSolver.estimate_qpu_access_time(
            SimpleNamespace(properties=properties), len(h), **params
        )
        if params.keys() - properties["parameters"].keys() or job["type"] != "ising":
            return self.error(400, "unknown parameter or type")
        if time > 1_000_000 or params["num_reads"] > 10_000:
            return self.error(400, "the job exceeds the limits")
        draws = min(params["num_reads"], 20)
        samples = SimulatedAnnealingSampler().sample_ising(
            h, dict(zip(used, quadratic, strict=True)), num_reads=draws, seed=len(self.jobs)
        )
        spins = samples.record.sample[:, [samples.variables.index(q) for q in h]]
        job["answer"] = {
            "format": "qp",
            "num_variables": properties["num_qubits"],
            "active_variables": _b64(list(h), "<i4"),
            "solutions": _b64(np.packbits(spins > 0, axis=1), "u1"),
            "energies": _b64(samples.record.energy, "<f8"),
            "num_occurrences": _b64(np.bincount(np.arange(params["num_reads"]) % draws), "<i4"),
            "timing": {"qpu_access_time": time * self.slower},
        }
        job_id = f"job-{len(self.jobs)}"
        self.jobs[job_id] = job
        return self._status(job_id, self.quick)

    def _status(self, job_id, finished):
        job = self.jobs[job_id]
        status = {"id": job_id, "status": "PENDING"} | {
            k: job[k] for k in ("label", "type", "solver")
        }
        if finished and job_id in self.failing:
            return status | {"status": "FAILED", "error_message": f"no luck for {TOKEN}"}
        return status | {"status": "COMPLETED", "answer": job["answer"]} if finished else status


class IonQ(_Service):
    """IonQ's version 0.4 routes, with a state vector of its own behind every device.

    It answers as IonQ's current specification says, or with `current` false in the older form
    that qiskit-ionq 1.1 reads.
    """

    def __init__(self, current=True):
        super().__init__()
        self.current = current
        self.qubits = {"simulator": 29, "qpu.forte-1": 8, "qpu.aria-1": 25}
        self.retired = {"qpu.aria-1"}
        #: What it quotes for a circuit, if anything, and in which unit.
        self.quote, self.unit = 97.5, "usd"

    def error(self, status, text):
        return {"statusCode": status, "message": text}

    def answer(self, method, path, data):
        match method, path:
            case "GET", ["backends", name] if name in self.qubits:
                status = "retired" if name in self.retired else "available"
                return 200, {"qubits": self.qubits[name], "status": status}
            case "GET", ["jobs", "estimate"] if self.quote is not None:
                if self.current:
                    return 200, {"estimated_total_cost": self.quote, "estimated_unit": self.unit}
                return 200, {"estimated_cost": self.quote, "cost_unit": self.unit}
            case "POST", ["jobs"]:
                if data["input"]["qubits"] > self.qubits[data["backend"]] or data["shots"] > 10_000:
                    return 400, self.error(400, "the job exceeds the limits")
                job_id = f"job-{len(self.jobs)}"
                self.jobs[job_id] = data
                return 201, {"id": job_id, "status": "submitted"}
            case "GET", ["jobs"] if self.lists:
                return 200, self._page(int(data.get("next", 0)))
            case "GET", ["jobs", job_id] if job_id in self.jobs:
                return 200, self._status(job_id)
            case "GET", ["jobs", job_id, "results", "probabilities"]:
                return 200, _probabilities(self.jobs[job_id]["input"])
        return 404, self.error(404, "not found")

    def _page(self, start):
        jobs = [{"id": k, "name": job["name"]} for k, job in self.jobs.items()]
        if not self.current:
            return {"jobs": jobs}
        end = start + 2
        return {"jobs": jobs[start:end], "next": str(end) if end < len(jobs) else None}

    def _status(self, job_id):
        if job_id in self.failing:
            reason = {"message" if self.current else "error": f"no luck for {TOKEN}"}
            return {"status": "failed", "failure": reason}
        results = {"probabilities": {"url": f"/v0.4/jobs/{job_id}/results/probabilities"}}
        if self.current:
            kind = "ionq.result.probabilities.json.v2"
            results = {kind: {"id": "a-1", "format": kind, "media_type": "application/json"}}
        return {"status": "ready" if self.held else "completed", "results": results}


_PAULI = {
    "x": np.array([[0, 1], [1, 0]]),
    "y": np.array([[0, -1j], [1j, 0]]),
    "z": np.diag([1, -1]),
}
_QUARTER_TURNS = {"s": ("z", 1), "si": ("z", -1), "v": ("x", 1), "vi": ("x", -1)}


def _matrix(gate):
    name, angle = gate["gate"], gate.get("rotation")
    if name == "h":
        return (_PAULI["x"] + _PAULI["z"]) / np.sqrt(2)
    if name in _PAULI:
        controlled = np.kron(np.diag([1, 0]), np.eye(2)) + np.kron(np.diag([0, 1]), _PAULI[name])
        return controlled if gate.get("controls") else _PAULI[name]
    if name in _QUARTER_TURNS:
        name, angle = "r" + _QUARTER_TURNS[name][0], _QUARTER_TURNS[name][1] * np.pi / 2
    axis = _PAULI[name[1]] if name[0] == "r" else np.kron(_PAULI[name[0]], _PAULI[name[1]])
    return np.cos(angle / 2) * np.eye(len(axis)) - 1j * np.sin(angle / 2) * axis


def _probabilities(program):
    """Rounded probabilities, keyed by decimal integers in which qubit 0 is the lowest bit."""
    state = np.zeros([2] * program["qubits"], complex)
    state.flat[0] = 1
    for gate in program["circuit"]:
        axes = gate.get("controls", []) + gate["targets"]
        front = np.moveaxis(state, axes, range(len(axes)))
        turned = (_matrix(gate) @ front.reshape(2 ** len(axes), -1)).reshape(state.shape)
        state = np.moveaxis(turned, range(len(axes)), axes)
    shares = np.round(np.abs(state.ravel(order="F")) ** 2, 5)
    return {str(k): float(shares[k]) for k in np.flatnonzero(shares)}
