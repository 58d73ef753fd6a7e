"""Runs the commands in a page of the manual."""
import contextlib
import os
import re
import shutil
import signal
import subprocess

from program import BINARY, ROOT

SAYING_YES = "exec < <(yes)\n"  # for a script whose commands ask


def shell_blocks(page):
    return re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


def run_script(script, folder, env=None):
    """Returns the output. Any command that fails ends the script, and whatever it started."""
    path = f"{BINARY.parent}:{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "TMPDIR": str(folder)} | (env or {})
    with open(folder / "script.log", "w") as log:
        shell = subprocess.Popen(["bash", "-e", "-o", "pipefail", "-c", script], cwd=folder, env=environment,
                                 stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
    try:
        shell.wait(120)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    output = (folder / "script.log").read_text()
    assert shell.returncode == 0, output
    return output


def checkout(folder):
    """Gives the folder the parts of the project that the manual's commands use."""
    for name in "config", "examples", "idl", "packaging":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("generated"))
    (folder / "build").symlink_to(BINARY.parent)
