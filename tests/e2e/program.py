"""Runs the stsvend program."""
import contextlib
import os
import pathlib
import secrets
import shutil
import socket
import subprocess
import tempfile
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
BINARY = pathlib.Path(os.environ.get("STSVEND_BINARY", ROOT / "build" / "stsvend"))


def run(*words, status=0, stdin="", env=None, cwd=None):
    """Runs a subcommand to its end, checks its exit status, and returns the finished process."""
    done = subprocess.run([BINARY, *map(str, words)], input=stdin, capture_output=True, text=True,
                          timeout=60, env=os.environ | (env or {}), cwd=cwd)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def wait_until(condition, seconds=30):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def free_port():
    """Below the range from which the system picks, so that no connection takes it before the test does."""
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", 10_000 + secrets.randbelow(20_000)))
            return probe.getsockname()[1]


@contextlib.contextmanager
def running(*words, log, ready, env=None):
    """Runs a subcommand, with its output in the file `log`, from when `ready()` holds to the block's end."""
    with open(log, "a") as output:
        process = subprocess.Popen([BINARY, *map(str, words)], stdin=subprocess.DEVNULL, stdout=output,
                                   stderr=output, env=os.environ | (env or {}))
    try:
        wait_until(lambda: process.poll() is not None or ready())
        assert process.poll() is None, log.read_text()
        yield process
        if process.poll() is None:
            process.terminate()
            assert process.wait(30) == 0, log.read_text()
    finally:
        if process.poll() is None:
            process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(30)
            process.kill()
        process.wait()


@contextlib.contextmanager
def scratch():
    """A scratch folder with a short path, which PostgreSQL's own user can enter."""
    path = pathlib.Path(tempfile.mkdtemp(prefix="stsvend-"))
    path.chmod(0o755)
    try:
        yield path
    finally:
        shutil.rmtree(path)
