"""IonQ's REST interface, version 0.4, one attempt at a time.

qiskit-ionq writes the gates. The rest is our own, because its client repeats a POST, polls without
end, reads only the older form of quotes and results, and lets any ``.env`` file redirect the key.
"""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from ipaddress import ip_address
from typing import Any

from railsched.checks import require
from railsched.devices.jobs import Job, JobFailedError
from railsched.devices.remote import Remote, checked_token
from railsched.errors import InputError

require("qiskit_ionq", "ionq")
import dotenv  # noqa: E402
import requests  # noqa: E402
from qiskit import QuantumCircuit  # noqa: E402
from qiskit_ionq.helpers import qiskit_circ_to_ionq_circ  # noqa: E402
from urllib3.util import parse_url  # noqa: E402

_ADDRESS = "https://api.ionq.co/v0.4"
_KEYS = ("QISKIT_IONQ_API_TOKEN", "IONQ_API_KEY", "IONQ_API_TOKEN")
_URLS = ("QISKIT_IONQ_API_URL", "IONQ_API_URL")
_ADVICE = "IonQ API token: create one at https://cloud.ionq.com/settings/keys and set IONQ_API_KEY"


def credentials(token: str | None, url: str | None) -> tuple[str, str]:
    """Return the key and its address. A ``.env`` file may name the address only of its own key."""
    path = dotenv.find_dotenv(usecwd=True)
    try:
        # Expanding ${...} would let a file claim the environment's key as its own.
        saved = dotenv.dotenv_values(path, interpolate=False, encoding="utf-8-sig")
    except (OSError, UnicodeError):
        raise InputError(f"{path} cannot be read as UTF-8 text") from None
    token = token or _first(saved, _KEYS) or _first(os.environ, _KEYS)
    beside = _first(saved, _URLS) if token == _first(saved, _KEYS) else None
    url = str(url or beside or _first(os.environ, _URLS) or _ADDRESS).strip().rstrip("/")
    if not _is_private(url):
        raise InputError("IonQ's address must begin with https://, unless it is this machine's")
    return checked_token(token, _ADVICE), url


def _first(settings: Mapping[str, str | None], names: tuple[str, ...]) -> str | None:
    return next(filter(None, map(settings.get, names)), None)


def _is_private(url: str) -> bool:
    """Return whether nobody on the way can read a request, parsing the address as requests does."""
    try:
        scheme, _, host, *_ = parse_url(url)
        if scheme != "http":
            return scheme == "https"
        return host == "localhost" or ip_address(str(host).strip("[]")).is_loopback
    except ValueError:
        return False


class IonQApi:
    """The requests for one device, such as ``simulator`` or ``qpu.forte-1``."""

    def __init__(self, device: str, token: str | None, url: str | None) -> None:
        self.device = device
        self._token, self._url = credentials(token, url)

    def remote(self, timeout: float) -> Remote:
        """Start a deadline."""
        return Remote("IonQ", self._token, timeout, _explain)

    def qubits(self) -> int:
        """Look the device up, and return its number of qubits."""
        about = self._request(f"backends/{self.device}", absent=(404,))
        if about is None:
            raise InputError(f"IonQ has no device {self.device}")
        if about.get("status") == "retired":
            raise InputError(f"IonQ has retired {self.device}; choose a device that it still runs")
        return int(about["qubits"])

    def quote(self, one_qubit: int, two_qubit: int, qubits: int, shots: int) -> float | None:
        """Return IonQ's own estimate for a circuit, if it gives one in dollars."""
        size = {"1q_gates": one_qubit, "2q_gates": two_qubit, "qubits": qubits, "shots": shots}
        query = {"backend": self.device, **size, "error_mitigation": "true"}
        answer = self._request("jobs/estimate", params=query, absent=(400, 403, 404)) or {}
        # The current specification's names, and then the older ones.
        cost = answer.get("estimated_total_cost", answer.get("estimated_cost"))
        unit = answer.get("estimated_unit", answer.get("cost_unit"))
        if cost is None or str(unit).lower() != "usd" or not 0 <= float(cost) < math.inf:
            return None
        return float(cost)

    def submit(self, circuit: QuantumCircuit, shots: int, noise: str | None, label: str) -> str:
        """Send a circuit, and return the job's id."""
        gates = qiskit_circ_to_ionq_circ(circuit)[0]
        job = {
            "type": "ionq.circuit.v1",
            "backend": self.device,
            "name": label,
            "shots": shots,
            "input": {"gateset": "qis", "qubits": circuit.num_qubits, "circuit": gates},
        }
        if self.device == "simulator":
            job["noise"] = {"model": noise or "ideal"}
        return str(self._request("jobs", "POST", json=job)["id"])

    def find(self, label: str) -> str | None:
        """Return the id of the job with this name, on whichever page of IonQ's list it is."""
        cursor: str | None = None
        seen: set[str | None] = set()
        while cursor not in seen:
            seen.add(cursor)
            page = self._request("jobs", params={"next": cursor})
            for job in page["jobs"]:
                if job.get("name") == label:
                    return str(job["id"])
            cursor = page.get("next") or None
        return None

    def fetch(self, job_id: str) -> dict[str, Any] | None:
        """Return a job's probabilities, or None if it is unfinished."""
        job = self._request(f"jobs/{job_id}")
        if job["status"] in ("failed", "canceled"):
            failure = job.get("failure") or {}
            raise JobFailedError(failure.get("message") or failure.get("error") or job["status"])
        if job["status"] != "completed":
            return None
        # The older form gives an address, and the current one a list of formats. Both have this
        # route. Only an address on the service itself is followed, since the token goes along.
        path = f"jobs/{job_id}/results/probabilities"
        given = (job.get("results") or {}).get("probabilities") or {}
        answer = self._request(given.get("url", "").partition("/v0.4/")[2] or path)
        shares = {str(int(state)): float(share) for state, share in answer.items()}
        if not (0 < sum(shares.values()) < math.inf and min(shares.values()) >= 0):
            raise ValueError("the result holds no probabilities")
        return {"probabilities": shares}

    def cost(self, job: Job) -> float:
        """Return a job's estimated dollars, with those of its failed attempts."""
        return float(job["usd"] + job["failed_usd"])

    def _request(
        self, path: str, method: str = "GET", absent: tuple[int, ...] = (), **options: Any
    ) -> Any:
        """Return the JSON of an answer, or None if its status is one of `absent`."""
        headers = {"Authorization": f"apiKey {self._token}"}
        url = f"{self._url}/{path}"
        response = requests.request(method, url, headers=headers, timeout=30, **options)
        if response.status_code in absent:
            return None
        response.raise_for_status()
        return response.json()


def _explain(error: BaseException) -> tuple[int | None, str]:
    response = getattr(error, "response", None)
    if response is None:
        return None, str(error)
    try:
        body = response.json()
        text = body.get("message") or body["error"]["message"]
    except (ValueError, LookupError, TypeError, AttributeError):
        text = response.reason
    return response.status_code, f"HTTP {response.status_code}: {text}"
