"""Runs `stsvend dev` and `stsvend serve`."""
import contextlib
import json
import re
import signal
import subprocess

import yaml

from api import Https, Thrift
from postgres import query
from program import free_port, run, running, wait_until

PASSWORD = "correct horse"
ROLES = "vend,engineer,operate,audit,admin"
RELOADED = re.compile(r"certificate reloaded|the old certificate stays")


class Service:
    def __init__(self, process, client_file, log, database):
        self.process = process
        self.client_file = client_file
        self.settings = yaml.safe_load(client_file.read_text())
        self.log = log
        self.database = database

    def thrift(self, username=None, **connection):
        return Thrift(self.settings, **connection).sign_in(username, username and PASSWORD)

    def https(self, username=None):
        return Https(self.settings).sign_in(username, username and PASSWORD)

    def cli(self, *words, **options):
        """Runs a client subcommand, and returns its output and its messages."""
        done = run(*words, "--client", self.client_file, **options)
        return done.stdout + done.stderr

    def cli_json(self, *words, **options):
        return json.loads(run(*words, "--client", self.client_file, "--json", **options).stdout)

    def add_user(self, name, roles="vend", *options):
        run("user", "add", name, "--roles", roles, "--database", self.database, *options, stdin=PASSWORD)
        return name

    def sql(self, statement, *values):
        return query(self.database, statement, *values)

    def events(self):
        """The log's whole lines, as far as its thread has written them."""
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def await_log(self, words):
        wait_until(lambda: words in self.log.read_text())

    def flush_log(self):
        """Returns the log, with all that was logged before the call. The answer to SIGHUP marks the place."""
        before = len(RELOADED.findall(self.log.read_text()))
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: len(RELOADED.findall(self.log.read_text())) > before)
        return self.log.read_text()

    def await_jobs(self, *jobs, turns=1, outcome=None):
        """Waits until each job has made so many turns that began after the call, with this outcome if one is
        given. The node needs `log.level: debug`."""
        def has_run(job):
            ended = [each for each in self.events()[mark:]
                     if (each["event"], each.get("job")) == ("job ran", job)]
            # The first to end may have begun before the call.
            return sum(outcome in (None, each["outcome"]) for each in ended[1:]) >= turns

        mark = self.flush_log().count("\n")
        for job in jobs:
            wait_until(lambda: has_run(job))


@contextlib.contextmanager
def dev(folder, *flags, database=None, port=0, http_port=0):
    client_file = folder / "dev/client.yaml"
    client_file.unlink(missing_ok=True)
    folder.mkdir(exist_ok=True)
    flags += ("--database", database) if database else ()
    with running("dev", "--dir", folder / "dev", "--port", port, "--http-port", http_port, *flags,
                 log=folder / "dev.log", ready=client_file.exists,
                 env={"STSVEND_PASSWORD": PASSWORD}) as process:
        url = database or (folder / "dev/database.url").read_text().strip()
        yield Service(process, client_file, folder / "dev.log", url)


def make_certificate(folder, name, days=365):
    """Writes NAME.pem, self-signed for 127.0.0.1, and NAME.key."""
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                    "-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1",
                    "-days", str(days), "-out", folder / f"{name}.pem", "-keyout", folder / f"{name}.key"],
                   check=True, capture_output=True)


def write_settings(folder, url, **sections):
    """Writes serve.yaml, its certificate, and a client.yaml for the user `admin`."""
    folder.mkdir(exist_ok=True)
    if not (folder / "server.pem").exists():
        make_certificate(folder, "server")
    settings = {"listen": {"address": "127.0.0.1", "port": free_port(), "http_port": free_port()},
                "tls": {"certificate": "server.pem", "private_key": "server.key"},
                "database": {"url": url},
                "modules": [{"link": "emulator:", "emulator": {"dir": "emulator", "test_keys": True}}]}
    for name, section in sections.items():
        settings[name] = section if isinstance(section, list) else settings.get(name, {}) | section
    (folder / "serve.yaml").write_text(yaml.safe_dump(settings))
    client = {"host": "127.0.0.1", "ca_file": str(folder / "server.pem"), "username": "admin",
              "password": PASSWORD} | {name: settings["listen"][name] for name in ("port", "http_port")}
    (folder / "client.yaml").write_text(yaml.safe_dump(client))
    return folder / "serve.yaml"


@contextlib.contextmanager
def serve(folder, url, env=None, admin_url=None, **sections):
    """Runs a node with a user `admin` who has every role. Sections add to the least settings that work.
    `admin_url` is how the test reaches the database, if not as the node does."""
    settings = write_settings(folder, url, **sections)
    log = folder / "serve.log"
    log.write_text("")
    with running("serve", "--config", settings, log=log, env=env,
                 ready=lambda: '"serving"' in log.read_text()) as process:
        service = Service(process, folder / "client.yaml", log, admin_url or url)
        if not service.sql("SELECT 1 FROM users WHERE name = 'admin'"):
            service.add_user("admin", ROLES)
        yield service
