"""Start Chromium, and JupyterLab on loopback."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
SIZES = {"laptop": {"width": 1280, "height": 800}, "phone": {"width": 390, "height": 800}}

# Chromium must not call home, and can resolve no name but the loopback address.
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def chromium():
    found = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    return os.environ.get("RAILSCHED_CHROMIUM") or next(filter(None, found), None)


@contextmanager
def serve(folder, *options):
    """Start JupyterLab in `folder`, on loopback, and yield its address and token."""
    token = secrets.token_hex()
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    env = {**os.environ, **{name: str(folder / name) for name in homes}}
    env.pop("RAILSCHED_PUBLISHING", None)
    command = [
        *(sys.executable, "-m", "jupyterlab", *options, "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", f"--IdentityProvider.token={token}"),
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (folder / "lab.log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, env=env, stdout=log, stderr=log)
    try:
        for _ in range(900):
            info = next((folder / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json"), None)
            if info and info.read_text().endswith("}"):
                break
            time.sleep(0.2)
        assert info, (folder / "lab.log").read_text()
        yield f"http://127.0.0.1:{json.loads(info.read_text())['port']}", token
    finally:
        server.terminate()
        server.wait(60)
