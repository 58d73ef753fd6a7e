"""Two nodes on one PostgreSQL, which share two modules. Every link passes through a relay, and the
database and each node have a clock of their own."""
import contextlib

from clocks import Clock
from postgres import Cluster, query
from program import wait_until
from rehearsal import Kmc, Module, health
from relay import Relay
from sealing import SealKey
from service import serve

DATABASE_TIMEOUT_SECONDS = 2
MODULE_TIMEOUT_SECONDS = 0.3
PLAIN, REPLAYER, WAREHOUSE = "plain", "replayer", "warehouse"


class Node:
    def __init__(self, folder, database_link, module_links, url, seal_key):
        self.folder = folder
        self.database_link = database_link
        self.module_links = module_links
        self.url = url
        self.seal = seal_key.settings(checkpoint_file="checkpoint")
        self.clock = Clock(folder.with_suffix(".clock"))
        self.life = contextlib.ExitStack()
        self.service = None  # while it is down

    def start(self):
        timeout_ms = round(MODULE_TIMEOUT_SECONDS * 1000)
        links = [f"tcp://127.0.0.1:{link.port}?timeout_ms={timeout_ms}" for link in self.module_links]
        self.service = self.life.enter_context(
            serve(self.folder, self.url, env=self.clock.env, modules=[{"link": link} for link in links],
                  database={"timeout_seconds": DATABASE_TIMEOUT_SECONDS},
                  retention={"tid_days": 8, "ledger_days": 1}, seal=self.seal))

    def check_alive(self):
        status = self.service.process.poll()
        assert status is None, f"a node ended with {status}: {self.service.log.read_text()[-2000:]}"

    def stop(self, kill=False):
        self.check_alive()
        process, self.service = self.service.process, None
        if kill:
            process.kill()
            process.wait()
        self.life.close()


class Rig(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def build(self, with_standby=False, may_fail_over=False):
        self.may_fail_over = may_fail_over
        self.clock = Clock(self.folder / "database.clock")
        self.cluster = self.enter_context(Cluster(self.folder / "primary", env=self.clock.env))
        self.url = self.cluster.url()
        self.kmc = Kmc(self.folder).add_key()
        self.modules = [self.enter_context(Module(self.folder, name, link="tcp")) for name in ("a", "b")]
        self.seal_key = SealKey(self.folder)
        self.prepare()
        self.standby = self.add_standby() if with_standby else None
        self.nodes = [self.add_node(name) for name in ("node-1", "node-2")]
        return self

    def prepare(self):
        """Loads the key, adds the users and signs them in, before anything can go wrong."""
        links = [{"link": module.link} for module in self.modules]
        with serve(self.folder / "setup", self.url, modules=links, sign_in={"token_seconds": 86400}) as setup:
            for number, module in enumerate(self.modules, 1):
                self.kmc.load(setup, module, f"module-{number}")
            setup.add_user(PLAIN, "vend,engineer")
            setup.add_user(REPLAYER, "vend", "--safe-replay", "on")
            self.access_tokens = {user: setup.thrift(user).access_token for user in (PLAIN, REPLAYER)}
            self.feed_token = setup.https(setup.add_user(WAREHOUSE, "report")).access_token
        # Reconciling goes by time, and would miss a sale that a dip dates before its first reading.
        self.sql("UPDATE counter_readings SET at = at - span, asked_at = asked_at - span "
                 "FROM make_interval(mins => 10) AS span")
        # Nodes end every sign-in when all clocks go far back, and these clients never sign in again.
        self.sql("""
            CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
            CREATE TRIGGER keep BEFORE DELETE ON access_tokens FOR EACH ROW EXECUTE FUNCTION keep()""")

    def add_standby(self):
        self.cluster.set("wal_keep_size", "2GB")
        self.cluster.set("wal_retrieve_retry_interval", "200ms")
        standby = self.enter_context(Cluster(self.folder / "standby", standby_of=self.cluster))
        self.cluster.wait_for_standby()
        return standby

    def add_node(self, name):
        database_link = self.enter_context(Relay(self.cluster.port))
        module_links = [self.enter_context(Relay(module.port)) for module in self.modules]
        # libpq goes on to the next host if one refuses, but not if a relay accepts and then hangs up.
        ports = [self.cluster.port, self.standby.port] if self.may_fail_over else [database_link.port]
        url = "postgresql://stsvend@" + ",".join(f"127.0.0.1:{port}" for port in ports) + "/postgres"
        node = Node(self.folder / name, database_link, module_links, url, self.seal_key)
        self.enter_context(node.life)
        node.start()
        return node

    def sql(self, statement, *values):
        return query(self.url, statement, *values)

    def await_modules(self):
        for node in self.nodes:
            node.check_alive()
            wait_until(lambda: health(node.service) == ["ready", "ready"])
