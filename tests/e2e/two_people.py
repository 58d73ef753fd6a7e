"""A node on which dangerous changes wait for a second person."""
import contextlib
import json
import types

import yaml

from counted import MODULES
from openapi import CheckedHttps
from rehearsal import Kmc
from service import PASSWORD, Service, serve

REQUIRED = {"required": True}


def as_user(service, name):
    """The same node, with a client file for another user."""
    file = service.client_file.with_name(f"{name}.yaml")
    file.write_text(yaml.safe_dump(service.settings | {"username": name}))
    return Service(service.process, file, service.log, service.database)


def waiting(https, method, path, body=None):
    """Asks for a change, which must wait, and returns the request."""
    status, _, text = https.send(method, path, body)
    assert status == 202, text
    return json.loads(text)["approval"]


def approve(https, request):
    return https.call("POST", f"/v1/approvals/{request['id']}/approve")


def state_of(https, request):
    return https.call("GET", f"/v1/approvals/{request['id']}")["state"]


class Office:
    """`first` and `second` are two people with every role that asks or approves. The module starts empty."""

    def __init__(self, folder, service, succeeded=None):
        self.folder, self.service = folder, service
        self.module = types.SimpleNamespace(folder=folder / "emulator")
        self.succeeded = set() if succeeded is None else succeeded
        service.add_user("bea", "admin,operate,audit")
        self.first, self.second = self.https("admin"), self.https("bea")

    def https(self, name, password=PASSWORD):
        return CheckedHttps(self.service.settings, self.succeeded).sign_in(name, password)

    def agree(self, method, path, body=None):
        """One asks, and the other approves. Returns the result."""
        return approve(self.second, waiting(self.first, method, path, body))["result"]

    def add_user(self, name, *roles):
        self.agree("POST", "/v1/users", {"name": name, "password": PASSWORD, "roles": [*roles]})
        return name

    def user(self, name):
        users = self.first.call("GET", "/v1/users")["users"]
        return next((user for user in users if user["name"] == name), None)

    def trail(self, query=""):
        """The oldest first."""
        return self.first.call("GET", f"/v1/audit?limit=1000&{query}")["entries"][::-1]

    def new_kmc(self):
        kmc = Kmc(self.folder).add_key().add_key(krn=2)
        kmc("trust", self.module.folder / "module.pubkey")
        return kmc

    def key_load_file(self, kmc):
        """A request for keys loses none, so it does not wait."""
        request = self.first.call("POST", "/v1/modules/module-1/key-requests", {})
        return kmc("answer", "-", stdin=request["email"])


@contextlib.contextmanager
def open_office(folder, url, succeeded=None):
    with serve(folder, url, modules=MODULES, approvals=REQUIRED) as service:
        yield Office(folder, service, succeeded)


def exercise(folder, cluster, succeeded):
    """For test_openapi.py."""
    with open_office(folder, cluster.new_database(), succeeded) as office:
        office.add_user("till", "sell")
        request = waiting(office.first, "PATCH", "/v1/users/till", {"unitsPerDay": 5})
        assert state_of(office.second, request) == "pending"
        office.second.call("POST", f"/v1/approvals/{request['id']}/reject", {"reason": "Too low"})
