"""Runs the stsvend program."""
import collections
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
MEMORY, LEAST_FREE_MEMORY_BYTES = "/dev/shm", 8 << 30
# A process may have as few as 1,024 files open. A port has long been bound when this many more are asked for.
RESERVATIONS = collections.deque(maxlen=256)


def run(*words, status=0, stdin="", env=None, cwd=None):
    """Runs a subcommand to its end, checks its exit status, and returns the finished process."""
    done = subprocess.run([BINARY, *map(str, words)], input=stdin, capture_output=True, text=True,
                          timeout=60, env=os.environ | (env or {}), cwd=cwd)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def wait_until(condition, seconds=30):
    """Returns the condition's first true value. A try may cost a connection or a process, so the tries get
    rarer as the wait goes on."""
    began = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - began
        assert waited < seconds, "waited in vain"
        time.sleep(min(0.02 + waited / 5, 0.2))
    return value


def free_port():
    """Below the range from which the system picks, so that no connection takes it before the test does.
    An abstract socket named after the port keeps it from every other caller, in any process."""
    while True:
        port = 10_000 + secrets.randbelow(20_000)
        with socket.socket(socket.AF_UNIX) as name, socket.socket() as probe, contextlib.suppress(OSError):
            name.bind(f"\0stsvend-test-port-{port}")
            probe.bind(("127.0.0.1", port))
            RESERVATIONS.append(name.dup())
            return port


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


def scratch_parent():
    """In memory if there is room, since a disk takes minutes to sync and delete the suite's databases.
    No test cuts the power, so none can tell."""
    if "TMPDIR" in os.environ or not os.access(MEMORY, os.W_OK):
        return None
    memory = os.statvfs(MEMORY)
    has_room = memory.f_bavail * memory.f_frsize >= LEAST_FREE_MEMORY_BYTES
    return MEMORY if has_room and not memory.f_flag & os.ST_NOEXEC else None


@contextlib.contextmanager
def scratch(on_disk=False):
    """A scratch folder with a short path, which PostgreSQL's own user can enter."""
    path = pathlib.Path(tempfile.mkdtemp(prefix="stsvend-", dir=None if on_disk else scratch_parent()))
    path.chmod(0o755)
    try:
        yield path
    finally:
        shutil.rmtree(path)
