"""The commands and settings of docker/, without Docker: each container is a process with a loopback address
and a folder of its own. PostgreSQL is the tests' own."""
import contextlib
import json
import os
import random
import re
import subprocess
import urllib.parse

import yaml

from api import Https, Thrift, drn, meter, refused
from postgres import query
from program import BINARY, ROOT, wait_until
from service import PASSWORD

DOCKER = ROOT / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]


def instruction(name):
    return json.loads(re.search(rf"^{name} (\[.*\])$", (DOCKER / "Dockerfile").read_text(), re.M)[1])


class Stack(contextlib.ExitStack):
    def __init__(self, folder, database):
        super().__init__()
        self.folder = folder
        self.database = urllib.parse.urlsplit(database)
        network = f"127.{random.randint(1, 254)}.{random.randint(0, 255)}"
        self.addresses = {name: f"{network}.{number}" for number, name in enumerate(SERVICES, 2)}
        self.processes = {}

    def localise(self, name, text):
        """What a container's paths and hosts are out here."""
        places = {"postgres:5432/stsvend": f"127.0.0.1:{self.database.port}{self.database.path}",
                  "0.0.0.0": self.addresses[name], "//localhost": "//" + self.addresses[name],
                  "IP:127.0.0.1": "IP:" + self.addresses["balancer"]}
        places[SERVICES["balancer"]["networks"]["inner"]["ipv4_address"]] = "127.0.0.1"
        places |= {f"{host}:": f"{address}:" for host, address in self.addresses.items()}
        for source, target in self.mounts(name):
            places[target] = str(self.folder / (name if source.startswith("./") else "volumes") / source)
        return re.sub("|".join(map(re.escape, places)), lambda found: places[found[0]], text)

    def mounts(self, name):
        return [volume.split(":")[:2] for volume in SERVICES[name]["volumes"]]

    def spawn(self, name, words):
        environment = {key: re.sub(r"\$\{\w+:\?\}", PASSWORD, value)
                       for key, value in SERVICES[name].get("environment", {}).items()}
        environment["PATH"] = f"{BINARY.parent}:{os.environ['PATH']}:/usr/sbin"
        with open(self.folder / "stack.log", "a") as log:
            process = subprocess.Popen([self.localise(name, word) for word in words], env=environment,
                                       stdout=log, stderr=log)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def start(self, name):
        service = SERVICES[name]
        for other, need in service["depends_on"].items():
            if other != "postgres":
                self.wait_for(other, need["condition"])
        (self.folder / name).mkdir(exist_ok=True)
        for source, _ in self.mounts(name):
            if source.startswith("./"):
                (self.folder / name / source).write_text(self.localise(name, (DOCKER / source).read_text()))
            else:
                (self.folder / "volumes" / source).mkdir(parents=True, exist_ok=True)
        entry = instruction("ENTRYPOINT") if service["image"] == "stsvend" else []
        words = service.get("entrypoint") or entry + service.get("command", instruction("CMD"))
        self.processes[name] = self.spawn(name, words)

    def wait_for(self, name, condition):
        if name not in self.processes:
            self.start(name)
        process = self.processes[name]
        if condition == "service_completed_successfully":
            assert process.wait(60) == 0, (self.folder / "stack.log").read_text()
            return
        own = SERVICES[name].get("healthcheck")
        probe = own["test"][1:] if own else instruction(" +CMD")
        wait_until(lambda: process.poll() is not None or self.spawn(name, probe).wait(60) == 0)
        assert process.poll() is None, (self.folder / "stack.log").read_text()


def signed_in(kind, settings):
    with contextlib.suppress(OSError):
        return kind(settings).sign_in()


def test_the_stack_vends_through_its_balancer_and_outlives_a_node(folder, database):
    with Stack(folder, database) as stack:
        stack.start("balancer")
        settings = {"host": stack.addresses["balancer"], "port": 9443, "http_port": 9444, "username": "admin",
                    "password": PASSWORD, "ca_file": folder / "volumes/tls/certificate.pem"}
        clients = [wait_until(lambda: signed_in(Thrift, settings)) for _ in range(4)]
        tids = [client.credit(meter(drn=drn(1)))[0].tid for client in clients]
        assert query(database, "SELECT count(DISTINCT node) FROM requests") == [(2,)]
        modules = signed_in(Https, settings).call("GET", "/v1/status")["modules"]
        assert [module["health"] for module in modules] == ["ready", "ready"]

        stale = Thrift(settings, source="127.0.0.7")
        for _ in range(11):
            with refused("ESignin.Authentication"):
                stale.sign_in("admin", "stale")
        for _ in range(4):
            Thrift(settings, source="127.0.0.8").sign_in().credit(meter(drn=drn(2)))
        assert query(database, "SELECT count(*) FROM sales WHERE address = '127.0.0.8'") == [(4,)]

        for name in "node-1", "emulator-2":
            stack.processes[name].kill()
            stack.processes[name].wait()
        tids += [Thrift(settings, clients[0].access_token).credit(meter(drn=drn(1)))[0].tid for _ in range(4)]
        assert len(set(tids)) == 8

        stack.start("setup")  # as each later `up` does
        stack.wait_for("setup", "service_completed_successfully")
        assert Thrift(settings).sign_in().getStatus()
