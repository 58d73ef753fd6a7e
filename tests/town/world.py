"""A utility's two nodes, database and module on one clock that the test moves, and its customers' meters."""
import contextlib
import datetime
import http.client
import json
import ssl
import subprocess
import time

from api import ApiException, Https, Thrift
from clocks import DAY, Clock
from postgres import Cluster
from program import BINARY, wait_until
from rehearsal import SGC, Kmc, Module
from sealing import back_up, restore
from service import PASSWORD, serve

NEW_REVISIONS_ON_DAYS = 40, 260, 500
USERS = {"admin": None, "till": "vend", "vendor": "vend,engineer", "desk": "support"}


class Street:
    """The program `street`."""

    def __init__(self, process):
        self.process = process

    def ask(self, *words):
        print(*words, file=self.process.stdin, flush=True)
        return self.process.stdout.readline().split()


class Node:
    """Keeps its connections, since a town makes very many calls."""

    def __init__(self, service):
        self.service, settings = service, service.settings
        self.context = ssl.create_default_context(cafile=settings["ca_file"])

    def connect(self, access_tokens):
        settings, self.access_tokens = self.service.settings, access_tokens
        self.https = http.client.HTTPSConnection(settings["host"], settings["http_port"],
                                                 context=self.context)
        self.thrift = Thrift(settings, access_tokens["vendor"])

    def call(self, user, method, path, body=None):
        self.https.request(method, "/v1" + path, body if isinstance(body, str | None) else json.dumps(body),
                           {"Authorization": f"Bearer {self.access_tokens[user]}"})
        response = self.https.getresponse()
        reply = json.load(response)
        if response.status >= 300:
            raise ApiException(**reply)
        return reply

    def close(self):
        self.https.close()
        self.thrift.socket.close()


class World(contextlib.ExitStack):
    """It closes its nodes, which may come and go."""

    def __init__(self, folder, clock, cluster, module, street):
        super().__init__()
        self.folder, self.clock, self.cluster, self.module = folder, clock, cluster, module
        self.street = street
        self.first_midnight = (time.time() // DAY + 1) * DAY
        self.seconds_ahead, self.nodes = 0, []

    def start(self, url):
        settings = {"modules": [{"link": self.module.link}], "retention": {"ledger_days": 200},
                    "env": self.clock.env}
        self.nodes = [Node(self.enter_context(serve(self.folder / name, url, **settings))) for name in "ab"]
        first = self.nodes[0].service
        self.sql, self.cli, self.cli_json = first.sql, first.cli, first.cli_json
        for name, roles in USERS.items():
            if not self.sql("SELECT FROM users WHERE name = %s", name):
                first.add_user(name, roles)

    def start_anew(self, dump=None):
        """During a day, on an empty database or a restored one."""
        self.disconnect()
        self.close()
        url = self.cluster.new_database()
        self.start(restore(dump, url) if dump else url)
        self.connect()

    def back_up(self):
        return back_up(self.nodes[0].service.database, self.folder / "dump")

    def now(self):
        return datetime.datetime.fromtimestamp(time.time() + self.seconds_ahead, datetime.UTC)

    def connect(self):
        for node in self.nodes:
            wait_until(lambda: Https(node.service.settings).send("GET", "/readyz")[0] == 200)
        settings = self.nodes[0].service.settings
        access_tokens = {user: Https(settings).sign_in(user, PASSWORD).access_token for user in USERS}
        for node in self.nodes:
            node.connect(access_tokens)

    def disconnect(self):
        for node in self.nodes:
            node.close()

    @contextlib.contextmanager
    def on_day(self, day):
        """The day's work starts at 01:00 UTC, so it ends on the same date."""
        self.seconds_ahead = int(self.first_midnight + day * DAY + 3600 - time.time())
        self.clock.set(self.seconds_ahead)
        self.sql("UPDATE pruning_clock SET time = now()")  # by itself it follows a jump only slowly
        self.connect()
        yield
        self.disconnect()


@contextlib.contextmanager
def open_world(folder):
    clock, kmc = Clock(folder / "clock"), Kmc(folder).add_key()
    for krn, day in enumerate(NEW_REVISIONS_ON_DAYS, 2):
        kmc("add-key", "--sgc", SGC, "--krn", krn, "--active-from",
            datetime.date.today() + datetime.timedelta(day))
    with contextlib.ExitStack() as parts:
        cluster = parts.enter_context(Cluster(folder / "postgres", env=clock.env))
        module = parts.enter_context(Module(folder, "module", link="tcp", env=clock.env))
        with serve(folder / "setup", cluster.url(), env=clock.env, modules=[{"link": module.link}]) as setup:
            kmc.load(setup, module)
            setup.cli("licence", "load", "-", stdin=kmc.licence(module, 100_000_000))
        street = parts.enter_context(subprocess.Popen([BINARY.parent / "tests/street", kmc.folder], text=True,
                                                      stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        world = parts.enter_context(World(folder, clock, cluster, module, Street(street)))
        world.start(cluster.url())
        yield world
