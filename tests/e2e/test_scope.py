"""A user who is limited to one supply group, on every route, beside a group that has some of everything."""
import json
import types

import pytest

from api import code_of, drn, meter, refused
from openapi import Description
from program import scratch, wait_until
from rehearsal import SGC, Kmc
from service import PASSWORD, ROLES, serve
from two_people import REQUIRED, approve, state_of, waiting
from utility import SERIALS, STEADY, config, open_utility, slip

THEIRS, OURS = SGC, STEADY
EVERY_ROLE = ROLES + ",support"
FORBIDDEN = "EAuthentication.Permission", "supply groups"


def import_list(number, sgc):
    krn = 2 if sgc == THEIRS else 1
    return "POST", "/v1/meter-imports?ea=11", f"meter,sgc,krn,ti\n{number},{sgc},{krn},7"


@pytest.fixture(scope="module")
def town(cluster):
    """`local` has every role, within OURS. `head` has every role and no limit."""
    with scratch() as folder, open_utility(folder, cluster.new_database()) as utility:
        service = utility.service
        town = types.SimpleNamespace(utility=utility, service=service, head=utility.https, kmc=utility.kmc)
        town.local = utility.as_user(service.add_user("local", EVERY_ROLE, "--supply-groups", OURS))
        town.asker = utility.as_user(service.add_user("asker", "operate,admin"))
        service.add_user("helper", "support", "--supply-groups", OURS)
        service.add_user("their-till", "sell", "--supply-groups", THEIRS)
        service.add_user("their-clerk", "operate", "--supply-groups", THEIRS)
        town.recorded, town.unrecorded = utility.new_meter(), drn(next(SERIALS))
        town.own = utility.new_meter(OURS)
        town.tokens = slip(utility.sell(town.recorded, messageId="their-sale"))
        town.tokens += slip(utility.sell_in_full(town.unrecorded))
        utility.sell_in_full(town.recorded, ti=5, allowKrnUpdate=False)  # which raises an alert
        town.own_tokens = slip(utility.sell(town.own))
        town.entry = town.head.call("GET", "/v1/ledger?messageId=their-sale")["entries"][0]["id"]
        wait_until(lambda: town.recorded in json.dumps(town.head.call("GET", "/v1/status")))
        with serve(folder / "strict", service.database, approvals=REQUIRED):
            town.request = waiting(town.asker, *import_list(town.recorded, THEIRS))["id"]
            (town.draft,), = service.sql("SELECT max(id) FROM meter_drafts")
            yield town


def secrets_in(town, text):
    secrets = [town.recorded, town.unrecorded, *town.tokens, town.entry, str(THEIRS), "their-"]
    return {secret for secret in secrets if secret.replace("-", "") in text.replace("-", "")}


def reads(town):
    """Each shows the head office something of the other group, and must show the local user none of it."""
    return [("GET", "/v1/status"), ("GET", "/v1/meters"), ("GET", "/v1/meters.csv"),
            ("GET", f"/v1/meters/{town.recorded}/history"), ("POST", "/v1/reprints", {"id": town.entry}),
            ("POST", "/v1/searches", {"text": town.tokens[-1]}),
            ("POST", "/v1/searches", {"text": "their-sale"}),
            ("POST", "/v1/tokens/diagnose", {"drn": town.own, "tokenDec": town.tokens[-1]}),
            ("GET", "/v1/ledger"), ("GET", f"/v1/ledger?meter={town.recorded}"), ("GET", "/v1/ledger.csv"),
            ("GET", f"/v1/ledger.csv?meter={town.unrecorded}"),
            ("GET", "/v1/audit"), ("GET", "/v1/audit?kind=all"),
            ("GET", "/v1/audit?user=admin"), ("GET", "/v1/reports/sales"), ("GET", "/v1/reports/sales.csv"),
            ("GET", "/v1/modules/module-1/keys"), ("GET", "/v1/users"), ("GET", "/v1/approvals?all=true"),
            ("GET", f"/v1/audit?subject={town.recorded}"), ("GET", "/v1/audit?subject=their-till"),
            ("GET", "/v1/tokens?messageId=their-sale"), ("POST", "/v1/till/sales/their-sale/settle"),
            ("POST", "/v1/till/lookups", {"drn": town.recorded}), ("GET", "/v1/till/entries"),
            ("POST", "/v1/till/reprints", {"id": town.entry}), ("GET", "/v1/feed")]


def trespasses(town):
    """Each must be refused to the local user."""
    record, draft, request = f"/v1/meters/{town.recorded}", f"/v1/meter-drafts/{town.draft}", town.request
    by_number, module = {"drn": town.recorded}, "/v1/modules/module-1"
    amount = by_number | {"subclass": 0, "transferAmount": 1}
    return [("POST", "/v1/tokens/credit", amount), ("POST", "/v1/tokens/management", amount),
            ("POST", "/v1/tokens/set-control", by_number | {"isFlag": True, "index": 6, "value": 1}),
            ("POST", "/v1/tokens/key-change", by_number), ("POST", "/v1/tokens/ditk-change", by_number),
            ("POST", "/v1/tokens/verify", by_number | {"tokenDec": town.tokens[-1]}),
            ("POST", "/v1/tokens/diagnose", by_number | {"tokenDec": "0" * 20}),
            ("GET", record), ("PUT", record, {"meterConfig": config(OURS)}), ("DELETE", record),
            ("PUT", f"/v1/meters/{town.unrecorded}", {"meterConfig": config(OURS)}),
            ("PUT", record + "/block", {"reason": "Mine"}), ("DELETE", record + "/block"),
            ("POST", record + "/confirm-key-change", {}),
            ("GET", f"/v1/reports/key-changes?sgc={THEIRS}"),
            ("GET", f"/v1/reports/key-changes.csv?sgc={THEIRS}"),
            import_list(town.recorded, OURS), import_list(town.unrecorded, OURS),
            ("POST", "/v1/meter-adoptions", {"sgc": THEIRS}), ("GET", draft + "/rows.csv"),
            ("POST", "/v1/ledger-imports", {"source": "old"}), ("GET", "/v1/ledger-imports/1"),
            ("POST", "/v1/ledger-imports/1/rows", {"rows": []}), ("POST", "/v1/ledger-imports/1/apply", {}),
            ("DELETE", "/v1/ledger-imports/1"),
            ("GET", f"/v1/ledger?sgc={THEIRS}"), ("POST", "/v1/reconciliations"),
            ("POST", "/v1/kmcs", (town.kmc.folder / "kmc.pubkey").read_text()),
            ("DELETE", f"/v1/kmcs/{town.kmc.name}"), ("POST", module + "/key-requests", {}),
            ("DELETE", f"{module}/keys/{THEIRS}/1"), ("DELETE", f"{module}/slots/{town.kmc.name}"),
            ("GET", module + "/log"),
            ("POST", "/v1/users", {"name": "wider", "password": PASSWORD, "roles": ["audit"]}),
            ("PATCH", "/v1/users/local", {"supplyGroups": []}),
            ("PATCH", "/v1/users/admin", {"disabled": True}),
            ("PATCH", "/v1/users/their-till", {"supplyGroups": [OURS]}),
            ("GET", f"/v1/approvals/{request}"), ("POST", f"/v1/approvals/{request}/approve"),
            ("POST", f"/v1/approvals/{request}/reject", {})]


# These need a node of their own, or a draft of the user's own, and have tests below.
BY_THEMSELVES = {"POST /v1/tids/reset", "POST /v1/key-loads", "GET /v1/totals", "POST /v1/meter-drafts",
                 "POST /v1/meter-drafts/{id}/rows", "POST /v1/meter-drafts/{id}/apply",
                 "DELETE /v1/meter-drafts/{id}", "GET /v1/modules/{module}/key-loads"}
# test_month_end.py shows that another group's sale is not found.
BY_THEMSELVES |= {"POST /v1/ledger/{entry}/void"}
# test_tills.py shows that these keep to the user's own.
BY_THEMSELVES |= {"POST /v1/till/sales", "GET /v1/till/sales", "DELETE /v1/till/sales/{sale}",
                  "GET /v1/till/shift"}


def test_every_route_with_a_scope_is_tried(town):
    description = Description(town.service.settings)
    tried = {description.name_of(*call[:2]) for call in reads(town) + trespasses(town)}
    scoped = {name for name, each in description.operations.items() if each.get("x-scope", "none") != "none"}
    assert tried | BY_THEMSELVES == scoped


def test_no_read_shows_another_group(town):
    for call in reads(town) * 2:  # twice, since a read of tokens goes into the audit trail
        asked = secrets_in(town, json.dumps(call))
        assert secrets_in(town, town.head.send(*call)[2]) - asked, call
        status, _, text = town.local.send(*call)
        assert status in (200, 404) and not secrets_in(town, text) - asked, (call, text)


def test_no_route_that_claims_to_hold_nothing_of_a_group_shows_one(town):
    for name, operation in Description(town.service.settings).operations.items():
        if name.startswith("GET") and operation.get("x-scope") == "none":
            assert not secrets_in(town, town.local.send(*name.split())[2]), name


def test_nothing_of_another_group_is_changed_or_asked_for(town):
    state = "SELECT t::text FROM {} t ORDER BY 1"
    tables = "meters", "meter_moves", "users", "approvals", "trusted_kmcs", "sales"
    before = [town.service.sql(state.format(table)) for table in tables]
    for call in trespasses(town):
        status, _, text = town.local.send(*call)
        assert status == 403 and "supply groups" in text, (call, text)
        assert not secrets_in(town, text) - secrets_in(town, json.dumps(call)), (call, text)
    assert [town.service.sql(state.format(table)) for table in tables] == before


def test_a_draft_is_its_owners_and_keeps_to_its_groups(town):
    theirs = f"/v1/meter-drafts/{town.draft}"
    for call in ("POST", theirs + "/rows", {"rows": []}), ("POST", theirs + "/apply", {}), ("DELETE", theirs):
        with refused("EParamRange", "no draft"):
            town.local.call(*call)
    own = f"/v1/meter-drafts/{town.local.call('POST', '/v1/meter-drafts')['id']}"
    town.local.call("POST", own + "/rows", {"rows": [config(OURS, row=1, drn=town.unrecorded)]})
    for is_dry_run in True, False:
        with refused(*FORBIDDEN):
            town.local.call("POST", own + "/apply", {"dryRun": is_dry_run})


def test_a_long_list_or_adoption_is_looked_at_to_its_end(folder, database):
    with open_utility(folder, database) as utility:
        service = utility.service
        local = utility.as_user(service.add_user("local", "operate", "--supply-groups", OURS))
        *numbers, last = [drn(serial) for serial in range(70_000_000, 70_005_002)]
        utility.sell_in_full(last)
        rows = ["meter,sgc,krn,ti", *(f"{number},{OURS},1,1" for number in [*numbers, last])]
        with refused(*FORBIDDEN):
            local.call("POST", "/v1/meter-imports?ea=11", "\n".join(rows))
        assert local.call("POST", "/v1/meter-imports?ea=11", "\n".join(rows[:-1]))["added"] == len(numbers)
        service.sql("""INSERT INTO meters_seen
                       SELECT pan, now(), NULL, sgc, krn, 2, ea, 2, 255, 0, false FROM meters""")
        assert local.call("POST", "/v1/meter-adoptions", {"replace": True})["changed"] == len(numbers)


def test_its_own_group_is_all_there(town):
    local, number = town.local, drn(next(SERIALS))
    for path in "/v1/ledger", "/v1/ledger.csv":
        assert town.own_tokens[0] in local.send("GET", path)[2].replace("-", "")
    assert town.own in {entry["subject"] for entry in local.call("GET", "/v1/audit")["entries"]}
    assert [key["sgc"] for key in local.call("GET", "/v1/modules/module-1/keys")["keys"]] == [OURS]
    assert approve(local, waiting(town.asker, *import_list(number, OURS)))["result"]["added"] == 1
    request = waiting(local, "POST", "/v1/users",
                      {"name": "clerk", "password": PASSWORD, "supplyGroups": [OURS]})
    assert state_of(local, request) == "pending"
    assert f"request {request['id']}" in local.send("GET", "/v1/audit")[2]
    offered = set(town.head.call("GET", "/v1/sessions/current")["operations"])
    offered_here = set(local.call("GET", "/v1/sessions/current")["operations"])
    imports = {name for name in offered if "LedgerImport" in name}
    assert offered - offered_here == {"reconcile", "showModuleLog"} | imports


def test_an_approver_answers_for_meters_that_only_the_ledger_knows(town):
    request = waiting(town.asker, *import_list(town.unrecorded, OURS))
    with refused(*FORBIDDEN):
        approve(town.local, request)
    town.asker.call("POST", f"/v1/approvals/{request['id']}/reject", {})


def test_totals_count_only_its_own(town):
    def issued(user):
        return sum(hour["issued"] for hour in user.call("GET", "/v1/totals")["totals"])

    ours, whole = issued(town.local), issued(town.head)
    town.utility.sell(town.recorded)
    town.utility.sell(town.own)
    assert (issued(town.local), issued(town.head)) == (ours + 1, whole + 2)


def test_the_help_desk_sees_its_own_meters_refusals(town):
    utility, unrecorded = town.utility, drn(next(SERIALS))
    support = utility.as_user("helper")
    blocked, theirs = utility.new_meter(OURS), utility.new_meter()
    utility.sell_in_full(unrecorded, sgc=OURS)
    for number in blocked, theirs:
        utility.call("PUT", f"/v1/meters/{number}/block", {"reason": "Stolen"})
    for number in blocked, theirs, unrecorded:
        assert code_of(utility.sell, number)
        assert code_of(lambda: utility.sell_in_full(number, sgc=555555))
    assert code_of(lambda: utility.sell_in_full(theirs, sgc=OURS))

    def codes(number):
        history = support.call("GET", f"/v1/meters/{number}/history")
        return [entry.get("eCode") for entry in history["entries"]]

    assert codes(blocked) == ["EKeystore.NotFound", "EMeter.Blocked"]
    assert codes(unrecorded) == ["EKeystore.NotFound", "EMeter.NotFound", None]
    assert codes(theirs) == []
    with refused("EMeter.Blocked", "is blocked."):
        town.service.thrift("local").credit(meter(drn=theirs, sgc=OURS))


def test_a_sale_under_its_own_key_does_not_win_a_meter_over_but_a_key_change_does(town):
    utility, number = town.utility, drn(next(SERIALS))
    record = "PUT", f"/v1/meters/{number}", {"meterConfig": config(OURS)}
    utility.sell_in_full(number, krn=2)
    town.service.thrift("local").credit(meter(drn=number, sgc=OURS))
    with refused(*FORBIDDEN):
        town.local.call(*record)
    assert waiting(town.local, "POST", "/v1/meter-adoptions", {"drn": number})["title"].startswith("Add 0 ")
    utility.sell_in_full(number, krn=2, newConfig={"toSgc": OURS, "toKrn": 1, "toTi": 1})
    assert town.local.call(*record)["revision"] == 1


def test_what_another_group_does_to_its_meter_stays_hidden(town):
    utility, passed_on, sold_to = town.utility, drn(next(SERIALS)), town.utility.new_meter(OURS)
    clerk = utility.as_user("their-clerk")
    clerk.call("PUT", f"/v1/meters/{passed_on}", {"meterConfig": config()})
    clerk.call("PUT", f"/v1/meters/{passed_on}/block", {"reason": "their-reason"})
    clerk.call("DELETE", f"/v1/meters/{passed_on}")
    town.local.call("PUT", f"/v1/meters/{passed_on}", {"meterConfig": config(OURS)})

    town.service.thrift().credit(meter(drn=sold_to, sgc=THEIRS, krn=2), message_id="their-stray")
    entry = town.head.call("GET", f"/v1/ledger?meter={sold_to}&sgc={THEIRS}")["entries"][0]["id"]
    town.head.call("POST", "/v1/reprints", {"id": entry})
    trail = town.local.send("GET", "/v1/audit?kind=all")[2]
    assert passed_on in trail and entry not in trail and not secrets_in(town, trail)

    assert "lastDisagreement" in town.head.call("GET", f"/v1/meters/{sold_to}")
    record = town.local.call("GET", f"/v1/meters/{sold_to}")
    assert record["disagreements"] == 1 and "lastDisagreement" not in record
    utility.call("DELETE", f"/v1/meters/{sold_to}")  # which ends its alert


def test_a_load_must_be_wholly_its_own(folder, database):
    with serve(folder, database, modules=[{"link": "emulator:", "emulator": {"dir": "emulator"}}]) as service:
        local = service.https(service.add_user("local", "operate", "--supply-groups", OURS))
        module = types.SimpleNamespace(folder=folder / "emulator")
        mixed = Kmc(folder).add_key().add_key(sgc=OURS).answer(service, module)
        for query in "", "?dryRun=true":
            with refused(*FORBIDDEN):
                local.call("POST", "/v1/key-loads" + query, mixed)
        ours = Kmc(folder, "OURKMC").add_key(sgc=OURS).answer(service, module)
        assert local.call("POST", "/v1/key-loads", ours)


def test_a_kmc_that_has_given_no_key_yet_is_left_to_whoever_trusted_it(folder, database):
    with serve(folder, database, modules=[{"link": "emulator:", "emulator": {"dir": "emulator"}}]) as service:
        head = service.https()
        local = service.https(service.add_user("local", "operate", "--supply-groups", OURS))
        theirs, ours = [(Kmc(folder, name).folder / "kmc.pubkey").read_text() for name in ("THEIRS", "OURS")]
        head.call("POST", "/v1/kmcs", theirs)
        head.call("POST", "/v1/modules/module-1/key-requests", {})
        for call in [("POST", "/v1/kmcs", theirs), ("DELETE", "/v1/kmcs/THEIRS"),
                     ("DELETE", "/v1/modules/module-1/slots/THEIRS")]:
            with refused(*FORBIDDEN):
                local.call(*call)
        local.call("POST", "/v1/kmcs", ours)
        local.call("DELETE", "/v1/kmcs/OURS")
        assert service.sql("SELECT name FROM trusted_kmcs") == [("THEIRS",)]


def test_a_token_that_took_its_meter_to_another_group_is_not_diagnosed(town):
    number = drn(next(SERIALS))
    leaving = town.utility.sell_in_full(number, sgc=OURS, newConfig={"toSgc": THEIRS, "toKrn": 2, "toTi": 1})
    town.utility.sell_in_full(number, krn=2, ti=1, newConfig={"toSgc": OURS, "toKrn": 1, "toTi": 1})
    with refused(*FORBIDDEN):
        town.local.call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": slip(leaving)[-1]})


def test_an_alert_names_its_own_meter_behind_many_later_ones_of_another_group(town):
    own, theirs = town.utility.new_meter(OURS), [town.utility.new_meter() for _ in range(4)]
    town.utility.sell_in_full(own, sgc=OURS, ti=5, allowKrnUpdate=False)
    for number in theirs:
        town.utility.sell_in_full(number, ti=5, allowKrnUpdate=False)
    wait_until(lambda: theirs[-1] in json.dumps(town.head.call("GET", "/v1/status")))
    assert own not in json.dumps(town.head.call("GET", "/v1/status"))
    wait_until(lambda: own in json.dumps(town.local.call("GET", "/v1/status")))


def test_a_reset_of_tids_spares_other_groups(service):
    client = service.thrift()
    client.credit(meter(drn=drn(1)))
    client.credit(meter(drn=drn(2), sgc=201461, krn=8))
    local = service.thrift(service.add_user("local", "operate", "--supply-groups", 201461))
    assert local.ctsResetTidList("*") == [drn(2)]
    assert drn(1) in client.ctsResetTidList("*")
