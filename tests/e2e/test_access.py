"""Signing in, roles and the limits of a user."""
import concurrent.futures
import json
import re

import pytest

from api import METER, Https, Thrift, TokenApi, code_of, drn, meter, refused, to, ttypes
from openapi import Description
from program import ROOT, run, wait_until
from service import PASSWORD, ROLES, serve, write_settings

TILLS = "vend engineer"
STAFF = ROLES.replace(",", " ") + " support"
ANY = STAFF + " report"
CALLS = {
    "getStatus": (STAFF, ()),
    "parseIdRecord": (ANY, ("",)),
    "issueCreditToken": ("vend", (meter(), 0, 1, 0, 0)),
    "issueMseToken": ("engineer", (meter(), 0, 1, 0, 0)),
    "issueSetControlToken": ("engineer", (meter(), True, 6, 1, 0, 0)),
    "issueMeterTestToken": ("engineer", (0, 1, 0)),
    "issueKeyChangeTokens": ("engineer", (meter(), to(201457, 1))),
    "issueDitkChangeTokens": ("engineer", (meter(),)),
    "verifyToken": ("vend engineer audit", (meter(), "0" * 20)),
    "fetchTokenResult": ("vend engineer", ("none",)),
    "loadTransactionLicense": ("operate", ("",)),
    "ctsResetTidList": ("operate", ("1",)),
}
FOR_METER = {"meterConfig": METER}
AMOUNT = FOR_METER | {"subclass": 0, "transferAmount": 1}
RECORD = f"/v1/meters/{drn(1)}"
ROUTES = {
    "GET /v1/status": (STAFF, None),
    "GET /v1/sessions/current": (ANY, None),
    "POST /v1/id-records/parse": (ANY, {"idRecord": ""}),
    "POST /v1/tokens/credit": ("vend", AMOUNT),
    "POST /v1/tokens/management": ("engineer", AMOUNT | {"dryRun": True}),
    "POST /v1/tokens/set-control": ("engineer", FOR_METER | {"isFlag": True, "index": 6, "value": 1}),
    "POST /v1/tokens/key-change": ("engineer", FOR_METER | {"newConfig": vars(to(201457, 1))}),
    "POST /v1/tokens/ditk-change": ("engineer", FOR_METER),
    "POST /v1/tokens/meter-test": ("engineer", {"subclass": 0, "control": 1}),
    "POST /v1/tokens/verify": ("vend engineer audit", FOR_METER | {"tokenDec": "0" * 20}),
    "GET /v1/tokens?messageId=none": ("vend engineer", None),
    "POST /v1/tids/reset": ("operate", {"panPattern": "1"}),
    "GET /v1/meters": ("operate audit", None),
    "GET /v1/meters.csv": ("operate audit", None),
    f"GET {RECORD}": ("operate audit support", None),
    f"PUT {RECORD}": ("operate", {"meterConfig": METER | {"drn": drn(1), "krn": 0}}),
    f"DELETE {RECORD}": ("operate", None),
    f"PUT {RECORD}/block": ("operate", {"reason": "None"}),
    f"DELETE {RECORD}/block": ("operate", None),
    f"POST {RECORD}/confirm-key-change": ("vend engineer operate support", None),
    f"GET {RECORD}/history": ("support audit", None),
    "POST /v1/tokens/diagnose": ("support audit", {"drn": drn(1), "tokenDec": "0" * 20}),
    "POST /v1/reprints": ("support audit", {"id": ""}),
    "POST /v1/searches": ("support audit", {"text": "none"}),
    "GET /v1/reports/key-changes?sgc=1": ("operate audit report", None),
    "GET /v1/reports/key-changes.csv?sgc=1": ("operate audit report", None),
    "POST /v1/meter-imports": ("operate", ""),
    "POST /v1/meter-adoptions": ("operate", {"dryRun": True}),
    "POST /v1/meter-drafts": ("operate", None),
    "POST /v1/meter-drafts/0/rows": ("operate", {"rows": []}),
    "GET /v1/meter-drafts/0/rows.csv": ("operate audit", None),
    "POST /v1/meter-drafts/0/apply": ("operate", None),
    "DELETE /v1/meter-drafts/0": ("operate", None),
    "POST /v1/till/lookups": (TILLS, {"drn": ""}),
    "POST /v1/till/sales": (TILLS, {}),
    "GET /v1/till/sales": (TILLS, None),
    "POST /v1/till/sales/none/settle": (TILLS, None),
    "DELETE /v1/till/sales/none": (TILLS, None),
    "GET /v1/till/entries": (TILLS, None),
    "POST /v1/till/reprints": (TILLS, {}),
    "GET /v1/till/shift": (TILLS, None),
    "GET /v1/modules/module-1/key-loads": ("operate", None),
    "GET /v1/kmcs": ("operate audit", None),
    "POST /v1/kmcs": ("operate", ""),
    "DELETE /v1/kmcs/none": ("operate", None),
    "POST /v1/modules/module-1/key-requests": ("operate", {}),
    "POST /v1/key-loads": ("operate", ""),
    "GET /v1/modules/module-1/keys": ("operate audit", None),
    "GET /v1/modules/module-1/log": ("operate audit", None),
    "DELETE /v1/modules/module-1/keys/555555/1": ("operate", None),
    "DELETE /v1/modules/module-1/slots/none": ("operate", None),
    "POST /v1/modules/module-1/ditk": ("operate", {"ea": 11, "generate": True}),
    "POST /v1/licences": ("operate", ""),
    "GET /v1/reports/sales": ("operate audit report", None),
    "GET /v1/reports/sales.csv": ("operate audit report", None),
    "GET /v1/feed": ("audit report", None),
    "POST /v1/ledger/none/void": ("operate", {"reason": "None"}),
    "POST /v1/ledger-imports": ("operate", {}),
    "POST /v1/ledger-imports/0/rows": ("operate", {"rows": []}),
    "POST /v1/ledger-imports/0/apply": ("operate", {}),
    "GET /v1/ledger-imports/0": ("operate", None),
    "DELETE /v1/ledger-imports/0": ("operate", None),
    "GET /v1/totals": ("operate audit", None),
    "GET /v1/ledger": ("audit", None),
    "GET /v1/ledger.csv": ("audit", None),
    "GET /v1/audit": ("audit", None),
    "POST /v1/reconciliations": ("audit", None),
    "GET /v1/users": ("admin", None),
    "POST /v1/users": ("admin", {"name": "no password"}),
    "PATCH /v1/users/nobody": ("admin", {"disabled": True}),
    "GET /v1/approvals": ("operate audit admin", None),
    "GET /v1/approvals/0": ("operate audit admin", None),
    "POST /v1/approvals/0/approve": ("operate admin", None),
    "POST /v1/approvals/0/reject": ("operate admin", {}),
    "GET /v1/virtual-meter": ("vend engineer audit", None),
    "PUT /v1/virtual-meter": ("vend engineer audit", {}),
    "POST /v1/virtual-meter/tokens": ("vend engineer audit", {}),
    "POST /v1/virtual-meter/tamper": ("vend engineer audit", None),
    "DELETE /v1/sessions/current": (ANY, None),  # last, since it signs out
}
OPEN_ROUTES = {"POST /v1/sessions", "GET /v1/openapi.json", "GET /healthz", "GET /readyz", "GET /metrics",
               "GET /v1/checkpoint"}


def code_of_route(https, route):
    status, _, text = https.send(*route.split(), ROUTES[route][1])
    return json.loads(text)["eCode"] if status >= 300 else None


def change_user(service, *words, **options):
    run("user", *words, "--database", service.database, **options)


def test_the_table_has_every_call():
    assert {name for name in vars(TokenApi.Iface) if name[0] != "_"} == {*CALLS, "ping", "signInWithPassword"}


def test_the_manual_has_every_role(service):
    in_manual = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs/how-to/users.md").read_text())
    assert in_manual == [role["name"] for role in service.https().call("GET", "/v1/users")["roles"]]


def test_the_table_has_every_route_with_its_described_roles(service):
    description = Description(service.settings)
    operations = description.operations
    assert {name for name in operations if operations[name].get("security") == []} == OPEN_ROUTES
    assert {description.name_of(*route.split()): roles.split() for route, (roles, _) in ROUTES.items()} == {
        name: operations[name]["x-roles"] for name in operations.keys() - OPEN_ROUTES}


@pytest.mark.parametrize("given", [*ANY.split(), "sell"])
def test_each_role_may_do_just_its_own(service, given):
    user = service.add_user(f"only-{given}", given)
    role = "vend" if given == "sell" else given  # the same calls, with fewer arguments
    thrift, https = service.thrift(user), service.https(user)
    codes = {name: code_of(getattr(thrift, name), *arguments) for name, (_, arguments) in CALLS.items()}
    codes |= {route: code_of_route(https, route) for route in ROUTES}
    forbidden = {name for name, code in codes.items() if code == "EAuthentication.Permission"}
    assert forbidden == {name for name, (roles, _) in (CALLS | ROUTES).items() if role not in roles.split()}
    description = Description(service.settings)
    assert set(service.https(user).call("GET", "/v1/sessions/current")["operations"]) == {
        description.operations[description.name_of(*route.split())]["operationId"]
        for route in ROUTES.keys() - forbidden}
    assert not {"EService", "EAuthentication.Token"} & set(codes.values())


@pytest.mark.parametrize("access_token", ["", "0" * 64])
def test_nothing_is_served_without_a_sign_in(service, access_token):
    thrift, https = Thrift(service.settings, access_token), Https(service.settings, access_token)
    codes = [code_of(getattr(thrift, name), *arguments) for name, (_, arguments) in CALLS.items()]
    codes += [code_of_route(https, route) for route in ROUTES]
    assert set(codes) == {"EAuthentication.Token"}


@pytest.mark.parametrize("realm, user, password, version, code", [
    ("local", "dev", PASSWORD, None, None),
    ("local", "dev", PASSWORD, "1.0", None),
    ("local", "dev", PASSWORD, "1.2", "ESignin.Version"),
    ("ldap", "dev", PASSWORD, "1.1", "ESignin.Realm"),
    ("local", "dev", PASSWORD + "\0", "1.1", "ESignin.Authentication"),
    ("local", "nobody", PASSWORD, "1.1", "ESignin.Authentication"),
    ("local", "dev' OR ''='", PASSWORD, "1.1", "ESignin.Authentication"),
])
def test_signing_in(client, realm, user, password, version, code):
    assert code_of(client.stub.signInWithPassword, "", realm, user, password,
                   ttypes.SessionOptions(version)) == code


def test_secrets_are_in_neither_the_database_nor_the_log(service, client):
    token = client.credit()[0].tokenDec
    stored = str(service.sql("SELECT users::text FROM users UNION ALL SELECT t::text FROM access_tokens t"))
    assert "$argon2id$" in stored
    assert PASSWORD not in stored and client.access_token.lower() not in stored.lower()
    log = service.flush_log()
    assert '"event":"issued"' in log
    assert not [secret for secret in (PASSWORD, client.access_token, token) if secret in log]


def test_an_access_token_expires(folder, database):
    with serve(folder, database, sign_in={"token_seconds": 600}) as service:
        client = service.thrift()
        assert client.credit()
        [(left,)] = service.sql("SELECT extract(epoch FROM max(expires_at) - now()) FROM access_tokens")
        assert 500 < left <= 600
        service.sql("UPDATE access_tokens SET expires_at = now()")
        wait_until(lambda: code_of(client.getStatus) == "EAuthentication.Token", 10)


def test_signing_out_ends_the_access_token(service):
    https = service.https()
    https.call("DELETE", "/v1/sessions/current")
    with refused("EAuthentication.Token"):
        https.call("GET", "/v1/status")


def test_disabling_a_user_or_changing_its_password_ends_its_sign_ins(service):
    client = service.thrift(service.add_user("leaver"))
    change_user(service, "disable", "leaver")
    wait_until(lambda: code_of(client.getStatus) == "EAuthentication.Token", 5)
    with refused("ESignin.Permission", "disabled"):
        service.thrift("leaver")

    change_user(service, "enable", "leaver")
    wait_until(lambda: code_of(service.thrift, "leaver") is None, 5)
    assert code_of(client.getStatus) == "EAuthentication.Token"
    client = service.thrift("leaver")
    change_user(service, "password", "leaver", stdin="a new one\r\n")
    wait_until(lambda: code_of(client.getStatus) == "EAuthentication.Token", 5)
    with refused("ESignin.Authentication"):
        service.thrift("leaver")
    assert client.sign_in("leaver", "a new one").credit()


def test_a_guesser_is_slowed_and_the_vendor_is_not(service):
    user = service.add_user("target")
    guesser = Thrift(service.settings, source="127.0.0.2")
    for _ in range(10):
        with refused("ESignin.Authentication", "wrong"):
            guesser.sign_in(user, "guess")
    with refused("ESignin.Authentication", "Too many"):
        guesser.sign_in(user, PASSWORD)
    assert service.thrift(user).credit()


def test_many_clients_may_sign_in_at_once(service):
    user = service.add_user("crowd")
    with concurrent.futures.ThreadPoolExecutor(80) as threads:
        assert len({client.access_token for client in threads.map(service.thrift, [user] * 80)}) == 80


def test_a_user_can_be_kept_to_supply_groups(service):
    client = service.thrift(service.add_user("local", "vend", "--supply-groups", "201457,999002"))
    assert client.credit()
    for config in meter(sgc=201461, krn=8), meter(sgc=555555), meter(newConfig=to(201461, 8)):
        with refused("EAuthentication.Permission", "supply groups"):
            client.credit(config)


def test_limits_count_what_the_token_carries(service):
    user = service.add_user("kiosk", "vend", "--units-per-token", "16390", "--currency-per-token", "5")
    client = service.thrift(user)
    assert client.credit(amount=16384) and client.credit(amount=5, subclass=4)
    for amount, subclass in (16385, 0), (6, 4), (-6, 4):
        with refused("EAuthentication.Permission", "one token"):
            client.credit(amount=amount, subclass=subclass)


def test_a_daily_limit_counts_what_is_taken_off_a_meter_too(service):
    client = service.thrift(service.add_user("refunds", "vend", "--currency-per-day", "100"))
    assert client.credit(amount=-60, subclass=4)
    for amount in -60, 60:
        with refused("EAuthentication.Permission", "100 a day"):
            client.credit(amount=amount, subclass=4)
    assert client.credit(amount=40, subclass=4)


def test_sell_allows_only_positive_credit_at_the_servers_time(service):
    user = service.add_user("till", "sell")
    client, https = service.thrift(user), service.https(user)
    assert client.issueCreditToken(meter(), 0, 1, 12345, 0) and client.credit(amount=1, subclass=4)
    assert len(client.credit(meter(ken=254))) == 5  # with a key change that nobody asked for
    for words, changes in [("flags", {"flags": 1, "tokenTime": 1_800_000_000}), ("flags", {"flags": 4}),
                           ("flags", {"flags": 2, "tokenTime": 17_000_000}),
                           ("zero or less", {"transferAmount": 0}),
                           ("zero or less", {"transferAmount": -5, "subclass": 4}),
                           ("zero or less", {"transferAmount": 0.000001, "subclass": 4}),
                           ("newConfig", {"meterConfig": METER | {"newConfig": vars(to(201457, 1, 2))}})]:
        for is_dry_run in False, True:
            with refused("EAuthentication.Permission", words, "role vend"):
                https.call("POST", "/v1/tokens/credit", AMOUNT | changes | {"dryRun": is_dry_run})
    with refused("EAuthentication.Permission", "newConfig"):
        client.credit(meter(newConfig=to(201457, 1, 2)))
    assert service.thrift(service.add_user("both", "sell,vend")).credit(amount=-5, subclass=4)


def test_sell_has_twenty_tokens_for_a_meter_in_a_day_however_it_races(service):
    user = service.add_user("stall", "sell")
    clients = [service.thrift(user) for _ in range(30)]
    with refused("EParamRange"):
        clients[0].credit(meter(drn=drn(70)), amount=1e9)
    with concurrent.futures.ThreadPoolExecutor(30) as threads:
        codes = list(threads.map(lambda client: code_of(client.credit, meter(drn=drn(70))), clients))
    assert (codes.count(None), codes.count("EAuthentication.Permission")) == (20, 10)
    assert clients[0].credit(meter(drn=drn(71)))
    assert service.thrift(service.add_user("next-door", "sell")).credit(meter(drn=drn(70)))
    assert " 20 / -" in run("user", "list", "--database", service.database).stdout

    service.https().call("PATCH", "/v1/users/stall", {"tokensPerMeter": 21})
    assert clients[0].credit(meter(drn=drn(70)))
    with refused("EAuthentication.Permission", "21 tokens for one meter"):
        clients[0].credit(meter(drn=drn(70)))
    service.sql("UPDATE requests SET at = at - interval '1 day' WHERE pan::text LIKE %s", f"%{drn(70)}_")
    assert clients[0].credit(meter(drn=drn(70)))


def test_a_cap_on_tokens_counts_those_that_repeat_a_tid(service):
    client = service.thrift(service.add_user("repeater", "vend", "--tokens-per-meter", 5))
    assert all(client.credit(meter(drn=drn(72)), flags=4) for _ in range(5))
    with refused("EAuthentication.Permission", "5 tokens for one meter"):
        client.credit(meter(drn=drn(72)))


def test_a_weak_password_is_warned_of_and_a_short_one_can_be_refused(folder, database):
    def add(name, password, *words, **options):
        return run("user", "add", name, "--roles", "sell", "--config", folder / "serve.yaml", *words,
                   stdin=password, **options)

    with serve(folder, database, sign_in={"least_password_length": 8}) as service:
        assert "at least 8 characters" in add("a", "\u00e9" * 7, status=1).stderr
        assert "weak" in add("b", "x1-k9!pq").stderr and "weak" not in add("c", PASSWORD).stderr
        https = service.https()
        with refused("EParamRange", "at least 8"):
            https.call("PATCH", "/v1/users/b", {"password": "x"})
        assert "weak" in https.call("POST", "/v1/users",
                                    {"name": "d", "password": "Password123456"})["warning"]
        assert "warning" not in https.call("PATCH", "/v1/users/d", {"password": PASSWORD})
    write_settings(folder, database, sign_in={"least_password_length": 50})
    assert len(add("e", "", "--random-password").stdout.strip()) >= 50


def test_a_sign_in_that_is_refused_for_overload_is_no_guess(folder, database):
    with serve(folder, database) as service:
        service.add_user("slow")
        service.sql("UPDATE users SET password_hash = replace(password_hash, 't=2', 't=99999')"
                    " WHERE name = 'slow'")
        guessers = [Thrift(service.settings, source=f"127.0.1.{number}") for number in range(1, 71)]
        for guesser in guessers:
            guesser.stub.send_signInWithPassword("in", "local", "slow", "guess", ttypes.SessionOptions())
        wait_until(lambda: "Too many passwords" in service.log.read_text())
        honest = Thrift(service.settings)
        for _ in range(60):  # more than a name or an address is allowed to guess
            with refused("EService", "Too many passwords"):
                honest.sign_in()
        service.process.kill()
        service.process.wait()


def test_a_daily_limit_holds_against_racing_vends(service):
    user = service.add_user("shop", "vend", "--units-per-day", "1000")
    clients = [service.thrift(user) for _ in range(16)]
    with concurrent.futures.ThreadPoolExecutor(16) as threads:
        codes = list(threads.map(lambda n: code_of(clients[n].credit, meter(drn=drn(n)), 100), range(16)))
    assert (codes.count(None), codes.count("EAuthentication.Permission")) == (10, 6)
    assert clients[0].credit(amount=100, subclass=4)


def test_users_are_managed_over_https_and_audited(service):
    https = service.https()
    https.call("POST", "/v1/users", {"name": "web", "password": PASSWORD, "roles": ["vend"],
                                     "unitsPerDay": 5})
    changed = https.call("PATCH", "/v1/users/web", {"unitsPerDay": None, "supplyGroups": [201457]})
    assert (changed["unitsPerDay"], changed["supplyGroups"], changed["roles"]) == (None, [201457], ["vend"])
    assert changed in json.loads(run("user", "list", "--json", "--database", service.database).stdout)
    assert service.thrift("web").credit()
    entries = https.call("GET", "/v1/audit?limit=2")["entries"]
    assert [(entry["actor"], entry["action"], entry["subject"]) for entry in entries] == [
        ("dev", "user changed", "web"), ("dev", "user added", "web")]
    with refused("EParamRange", "lock you out"):
        https.call("PATCH", "/v1/users/dev", {"disabled": True})
    assert "admin" in https.call("PATCH", "/v1/users/dev", {"roles": ROLES.upper().split(",")})["roles"]
    with refused("EParamRange", "already"):
        https.call("POST", "/v1/users", {"name": "web", "password": PASSWORD})
