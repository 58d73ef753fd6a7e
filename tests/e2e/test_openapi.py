"""The OpenAPI description and the server agree, in both directions."""
import re

import pytest
import yaml

import books
import two_people
import utility
from api import METER, ApiException, refused
from openapi import CheckedHttps, Description
from program import ROOT, wait_until
from rehearsal import SGC, Kmc, built_in_module
from service import PASSWORD, dev

CONSOLE = {"GET /", "GET /console/{file}"}
TO = {"toSgc": 201461, "toKrn": 8, "toTi": 2}


@pytest.fixture(scope="module")
def description(service):
    return Description(service.settings)


def test_every_route_is_described_and_no_other(description):
    """The server does not start unless each row of this table has a handler, and each handler a row."""
    routes = yaml.safe_load((ROOT / "server/http/routes.yaml").read_text())["routes"]
    assert set(routes) == set(description.operations) | CONSOLE
    for name in description.operations:
        assert description.parameters(name, "path") == set(re.findall(r"\{(\w+)\}", name))


def test_each_path_takes_just_the_described_methods(service, description):
    https = service.https()
    for path, methods in description.document["paths"].items():
        status, headers, _ = https.send("OPTIONS", re.sub(r"[{}]", "", path))
        assert (status, set(headers["allow"].lower().split(", "))) == (405, set(methods))


def test_each_operation_takes_just_the_described_fields(service, description):
    """The refusal of an unknown field lists those that are known."""
    def known(method, target, body=None):
        with pytest.raises(ApiException) as caught:
            https.call(method, target, body)
        return set(re.search(r"here; there are (.*)\.", caught.value.eMsgEn)[1].split(", "))

    https = service.https()
    for name, operation in description.operations.items():
        method, path = re.sub(r"[{}]", "", name).split()
        if parameters := description.parameters(name, "query"):
            assert known(method, path + "?unknown=1") == parameters, name
        if content := operation.get("requestBody", {}).get("content"):
            fields = description.resolve(content["application/json"]["schema"])["properties"]
            assert known(method, path, {"unknown": 1}) == set(fields), name
    meter_config = description.document["components"]["schemas"]["MeterConfig"]["properties"]
    assert known("POST", "/v1/tokens/verify", {"meterConfig": {"unknown": 1}}) == set(meter_config)


def test_no_operation_ignores_a_dry_run_that_it_does_not_offer(service, description):
    https = service.https()
    for name in description.operations:
        method, path = re.sub(r"\{\w+\}", "1", name).split()
        if method != "GET" and "dryRun" not in description.parameters(name, "query"):
            with refused("EParamRange", "'dryRun' is not a parameter"):
                https.call(method, path + "?dryRun=true")


def test_no_operation_takes_a_parameter_twice(service, description):
    https = service.https()
    for name in description.operations:
        method, path = re.sub(r"\{\w+\}", "1", name).split()
        for parameter in description.parameters(name, "query"):
            with refused("EParamRange", f"{parameter} is given twice"):
                https.call(method, f"{path}?{parameter}=1&{parameter}=1")


def test_the_console_asks_only_for_operations_that_exist(description):
    scripts = "".join(file.read_text() for file in (ROOT / "server/console").glob("*.js"))
    questions = re.findall(r"(?:may\(|needs: )([^)}]*?)(?:[)\]]|, route)", scripts)
    asked = set(re.findall(r"'(\w+)'", "".join(questions)))
    assert len(asked) > 20 and asked <= {each["operationId"] for each in description.operations.values()}


def use_tokens(call):
    amount = {"meterConfig": METER | {"newConfig": TO}, "subclass": 0, "transferAmount": 10}
    call("POST", "/v1/tokens/credit", amount | {"dryRun": True})
    advice = call("POST", "/v1/tokens/credit", amount | {"messageId": "sale"})["tokens"][0]["newConfig"]
    call("GET", "/v1/tokens?messageId=sale")
    call("POST", "/v1/id-records/parse", {"idRecord": advice["idRecord"]})
    call("POST", "/v1/tokens/set-control", {"meterConfig": METER, "isFlag": True, "index": 6, "value": 1})
    call("POST", "/v1/tokens/key-change", {"meterConfig": METER, "newConfig": TO})
    [limit] = call("POST", "/v1/tokens/management", amount | {"meterConfig": METER})["tokens"]
    test = call("POST", "/v1/tokens/meter-test", {"subclass": 0, "control": 1})["meterTestToken"]
    call("PUT", "/v1/virtual-meter", {name: METER[name] for name in METER if name != "ken"})
    call("POST", "/v1/virtual-meter/tamper")
    for token in limit["tokenDec"], test["tokenDec"], "0" * 20:
        call("POST", "/v1/tokens/verify", {"meterConfig": METER, "tokenDec": token})
        call("POST", "/v1/virtual-meter/tokens", {"tokenDec": token})
    with refused("EKeystore.NotFound"):
        call("POST", "/v1/tokens/credit", amount | {"meterConfig": METER | {"sgc": 555555}})
    call("POST", "/v1/tids/reset", {"panPattern": "*"})


def use_keys(call, folder):
    kmc = Kmc(folder).add_key().add_key(krn=2)
    module = built_in_module(folder)
    kmc("trust", module.folder / "module.pubkey")
    call("POST", "/v1/kmcs", (kmc.folder / "kmc.pubkey").read_text())
    keys = kmc("answer", "-", stdin=call("POST", "/v1/modules/module-1/key-requests", {})["email"])
    assert call("GET", "/v1/modules/module-1/key-loads")["requests"][0]["requestedBy"] == "dev"
    call("POST", "/v1/key-loads?dryRun=true", keys)
    call("POST", "/v1/key-loads", keys)
    call("POST", "/v1/licences", kmc.licence(module, 10))
    call("GET", "/v1/kmcs")
    call("GET", "/v1/modules/module-1/keys")
    assert len(call("GET", "/v1/modules/module-1/log?limit=1")["entries"]) == 1
    call("DELETE", f"/v1/modules/module-1/keys/{SGC}/1")
    call("DELETE", f"/v1/modules/module-1/slots/{kmc.name}")
    call("DELETE", f"/v1/kmcs/{kmc.name}")


def test_real_replies_fit_their_schemas(folder, cluster):
    succeeded = set()
    with dev(folder, database=cluster.new_database()) as service:
        https = CheckedHttps(service.settings, succeeded).sign_in()
        use_tokens(https.call)
        use_keys(https.call, folder)
        https.call("POST", "/v1/users", {"name": "shop", "password": PASSWORD, "roles": ["vend"]})
        https.call("PATCH", "/v1/users/shop", {"unitsPerDay": 5, "supplyGroups": [SGC]})
        https.call("POST", "/v1/reconciliations")
        wait_until(lambda: https.send("GET", "/v1/checkpoint")[0] == 200)
        for name in https.description.operations.keys() - succeeded:
            if name.startswith("GET"):
                https.send(*name.split())
        https.call("DELETE", "/v1/sessions/current")
    with dev(folder / "factory", "--firmware", "manufacturing", database=cluster.new_database()) as factory:
        https = CheckedHttps(factory.settings, succeeded).sign_in()
        https.call("POST", "/v1/tokens/ditk-change", {"meterConfig": METER})
    utility.exercise(folder / "meters", cluster, succeeded)
    books.exercise(folder, cluster, succeeded)
    two_people.exercise(folder / "approvals", cluster, succeeded)
    # A DITK needs custodians at the module's other port, as in test_keys.py.
    assert https.description.operations.keys() - succeeded == {"POST /v1/modules/{module}/ditk"}
