"""Launchers for the dashboard of each example store, through jupyter-server-proxy."""

import os
import sys
from pathlib import Path

examples = Path(os.environ.get("REPO_DIR", Path.home()), "examples")

get_config().ServerProxy.servers = {  # noqa: F821 (Jupyter provides it)
    name: {
        # Binder's public name is not known here. The server is on loopback, behind Jupyter's login.
        "command": [
            *(sys.executable, "-m", "csemtk", "explore", str(examples / f"{name}.zarr")),
            *("--port", "{port}", "--allow-origin", "*"),
        ],
        "timeout": 120,
        "launcher_entry": {"title": f"Explore a {name}"},
    }
    for name in ("sounding", "line")
}
