"""A second person: what waits, who may approve it, and that just what was shown runs, once."""
import concurrent.futures
import json

import pytest

from api import code_of, drn, refused
from browser import open_console
from counted import sell
from program import run, scratch, wait_until
from rehearsal import SGC, Kmc, Module, health, held, skip_the_minute
from service import PASSWORD, serve
from tap import Tap, refusing, replying
from two_people import REQUIRED, Office, approve, as_user, open_office, state_of, waiting

NEW_PASSWORD = "quince lantern orbit 42"


@pytest.fixture(scope="module")
def office(cluster):
    with scratch() as home, open_office(home, cluster.new_database()) as opened:
        yield opened


def ask(office, name, **changes):
    return waiting(office.first, "PATCH", f"/v1/users/{name}", changes)


def steps_of(office, request):
    return [(entry["actor"], entry["action"]) for entry in office.trail()
            if entry["subject"] == f"request {request['id']}"]


def test_a_new_user_waits_and_is_made_as_shown(office):
    request = waiting(office.first, "POST", "/v1/users",
                      {"name": "shop", "password": NEW_PASSWORD, "roles": ["vend"], "unitsPerDay": 5005})
    assert request["title"] == "Add user shop"
    assert {"Roles: vend.", "Units per day: 5005 (500.5 kWh)."} <= set(request["effects"])
    assert office.user("shop") is None and office.first.call("GET", "/v1/sessions/current")["needsApprovals"]
    with refused("EAuthentication.Permission", "your own request"):
        approve(office.first, request)

    [(stored,)] = office.service.sql("SELECT a::text FROM approvals a WHERE id = %s", request["id"])
    shown = json.dumps([office.second.call("GET", "/v1/approvals"), office.trail()])
    assert NEW_PASSWORD not in stored + shown + office.service.flush_log() and "argon2" not in shown
    done = approve(office.second, request)
    assert (done["state"], done["decidedBy"], done["result"]) == ("done", "bea", office.user("shop"))
    assert office.https("shop", NEW_PASSWORD) and done["result"]["unitsPerDay"] == 5005
    assert office.service.sql("SELECT arguments FROM approvals WHERE id = %s", request["id"]) == [(None,)]
    assert steps_of(office, request) == [("admin", "approval requested"), ("admin", "approval refused"),
                                         ("bea", "request approved"), ("bea", "request done")]
    [added] = [entry for entry in office.trail() if entry["subject"] == "shop"]
    assert added["actor"] == "admin"
    assert added["detail"].endswith(f"approved by bea in request {request['id']}")
    with refused("EService.Disabled", "no longer waits"):
        approve(office.second, request)


def test_every_power_of_a_user_waits_and_bad_changes_are_refused_at_once(office):
    name = office.add_user("till", "sell")
    before = office.user(name)
    limits = "unitsPerToken unitsPerDay currencyPerToken currencyPerDay tokensPerMeter callsPerMinute".split()
    for change in [{"roles": ["vend"]}, {"roles": []}, {"supplyGroups": [SGC]}, {"password": NEW_PASSWORD},
                   *({limit: 20} for limit in limits)]:
        request = ask(office, name, **change)
        assert office.first.call("POST", f"/v1/approvals/{request['id']}/reject")["state"] == "withdrawn"
    assert office.user(name) == before and office.https(name)
    assert "from admin, audit, operate to admin, vend." in waiting(
        office.second, "PATCH", "/v1/users/bea", {"roles": ["admin", "vend"]})["effects"][0]
    assert "will be able to approve" in " ".join(ask(office, name, roles=["operate"])["effects"])
    for words, change in ("no role 'king'", {"roles": ["king"]}), ("Nothing was given", {}):
        with refused("EParamRange", words):
            office.first.call("PATCH", f"/v1/users/{name}", change)


def test_disabling_and_ones_own_password_never_wait_but_enabling_does(office):
    name = office.add_user("leaver", "admin")
    assert office.https(name).call("PATCH", f"/v1/users/{name}", {"password": NEW_PASSWORD})["name"] == name
    theirs = waiting(office.https(name, NEW_PASSWORD), "PATCH", "/v1/users/bea", {"unitsPerDay": 1})
    rest = ask(office, name, disabled=True, roles=[])
    assert (office.user(name)["disabled"], office.user(name)["roles"]) == (True, ["admin"])
    with refused("EService.Disabled", "outdated", "leaver has been disabled"):
        approve(office.first, theirs)
    assert approve(office.second, rest)["result"]["roles"] == []
    assert "State: from disabled to enabled." in ask(office, name, disabled=False)["effects"]
    assert office.user(name)["disabled"]


def test_a_request_that_would_no_longer_do_what_was_shown_does_nothing(office):
    name = office.add_user("kiosk", "sell")
    earlier, later = ask(office, name, roles=["vend"]), ask(office, name, unitsPerDay=7)
    approve(office.second, later)
    with refused("EService.Disabled", "outdated", "Nothing was changed"):
        approve(office.second, earlier)
    assert (state_of(office.first, earlier), office.user(name)["roles"]) == ("outdated", ["sell"])


def test_a_request_goes_by_its_facts_and_not_by_its_words(office):
    def ask():
        return waiting(office.first, "PATCH", "/v1/users/reworded", {"unitsPerDay": 5})

    office.add_user("reworded", "sell")
    other_facts, other_words = ask(), ask()
    office.service.sql("UPDATE approval_facts SET facts = replace(facts, ':5,', ':6,') WHERE approval = %s",
                       other_facts["id"])
    office.service.sql("UPDATE approvals SET effects = replace(effects, 'Units', 'Credit')")
    with refused("EService.Disabled", "outdated"):
        approve(office.second, other_facts)
    assert approve(office.second, other_words)["result"]["unitsPerDay"] == 5


def test_a_request_expires(office):
    request = ask(office, office.add_user("late", "sell"), password=NEW_PASSWORD)
    assert office.service.sql("SELECT (expires_at - requested_at)::text FROM approvals WHERE id = %s",
                              request["id"]) == [("1 day",)]
    office.service.sql("UPDATE approvals SET expires_at = now() WHERE id = %s", request["id"])
    with refused("EService.Disabled", "expired"):
        approve(office.second, request)
    assert request["id"] not in [each["id"] for each in office.second.call("GET", "/v1/approvals")["entries"]]
    wait_until(lambda: ("admin", "request expired") in steps_of(office, request))
    assert office.https("late")


def test_only_the_role_that_may_ask_may_see_and_decide(office):
    request = ask(office, office.add_user("booth", "sell"), unitsPerDay=1)
    operator, auditor = (office.https(office.add_user(f"only-{role}", role)) for role in ("operate", "audit"))
    assert operator.call("GET", "/v1/approvals?all=true")["entries"] == []
    for https, method, ending in [(operator, "GET", ""), (operator, "POST", "/approve"),
                                  (operator, "POST", "/reject"), (auditor, "POST", "/approve")]:
        with refused("EAuthentication.Permission", "admin"):
            https.call(method, f"/v1/approvals/{request['id']}{ending}")
    shown = auditor.call("GET", f"/v1/approvals/{request['id']}")
    assert shown["whyNot"] == "Approving needs the role admin." and not shown["mayReject"]
    assert request["mayReject"]


def test_a_dry_run_leaves_a_draft_that_waits(office):
    draft = f"/v1/meter-drafts/{office.first.call('POST', '/v1/meter-drafts')['id']}"
    row = {"row": 1, "drn": "00000000000", "ea": 11, "sgc": 1, "krn": 1, "ti": 1}
    office.first.call("POST", draft + "/rows", {"rows": [row]})
    request = waiting(office.first, "POST", draft + "/apply", {})
    assert office.first.call("POST", draft + "/apply", {"dryRun": True})["added"] == 1
    assert approve(office.second, request)["result"]["added"] == 1


def test_two_approvers_on_two_nodes_make_a_change_once(office, folder):
    """The second node lacks the setting, and keeps the rule all the same."""
    office.add_user("cy", "admin")
    name = office.add_user("raced", "sell")
    with (serve(folder, office.service.database) as other,
          concurrent.futures.ThreadPoolExecutor(4) as threads):
        asker = other.https()
        approvers = [node.https(user) for node in (office.service, other) for user in ("bea", "cy")]
        for limit in range(5):
            request = waiting(asker, "PATCH", f"/v1/users/{name}", {"unitsPerDay": limit})
            codes = list(threads.map(code_of, [approve] * 4, approvers, [request] * 4))
            assert (codes.count(None), codes.count("EService.Disabled")) == (1, 3)
            assert state_of(asker, request) == "done"
    assert [entry["action"] for entry in office.trail() if entry["subject"] == name] == [
        "user added", *["user changed"] * 5]


def test_a_shell_may_only_disable_and_the_command_line_asks_and_approves(office):
    name, database = office.add_user("stall", "sell"), ("--database", office.service.database)
    for words in [("set", name, "--roles", "vend"), ("set", name, "--kwh-per-day", 5), ("password", name),
                  ("add", "extra", "--roles", "admin")]:
        assert "needs a second person" in run("user", *words, *database, stdin=NEW_PASSWORD, status=1).stderr
    run("user", "disable", name, *database)
    assert "needs a second person" in run("user", "enable", name, *database, status=1).stderr

    first, second = office.service, as_user(office.service, "bea")
    assert "stsvend approvals approve" in first.cli("user", "enable", name)
    number = second.cli_json("approvals", "list")[0]["id"]
    assert "Change user stall" in second.cli("approvals", "list")
    assert "from disabled to enabled" in second.cli("approvals", "show", number)
    assert "--yes" in second.cli("approvals", "approve", number, status=1) and office.user(name)["disabled"]
    assert "your own request" in first.cli("approvals", "approve", number, status=1)
    assert "Approved, and done" in second.cli("approvals", "approve", number, "--yes")
    assert not office.user(name)["disabled"]

    number = first.cli_json("user", "set", name, "--roles", "vend")["approval"]["id"]
    assert "is rejected" in second.cli("approvals", "reject", number, "--reason", "A till needs only sell")
    assert "Reason: A till needs only sell" in first.cli("approvals", "show", number)
    assert "no request 99999" in first.cli("approvals", "show", 99999, status=1)


def test_nobody_approves_through_an_account_that_they_alone_made_or_reset(folder, database):
    def make(https, name):
        https.call("POST", "/v1/users", {"name": name, "password": PASSWORD, "roles": ["admin"]})

    with serve(folder, database) as service:
        https = service.https()
        assert not https.call("GET", "/v1/sessions/current")["needsApprovals"]
        for name in "made", "sibling":
            make(https, name)
        make(service.https("made"), "chained")
        https.call("PATCH", f"/v1/users/{service.add_user('reset', 'admin')}", {"password": PASSWORD})
        service.https("made").call("PATCH", "/v1/users/made", {"password": PASSWORD})
        assert https.call("GET", "/v1/approvals?all=true")["entries"] == []
    with serve(folder, database, approvals=REQUIRED) as service:
        with pytest.raises(AssertionError, match="until there are two"):
            service.add_user("till", "sell")
        office = Office(folder, service)
        for asker, approver in [("admin", "made"), ("admin", "chained"), ("admin", "reset"),
                                ("chained", "admin"), ("sibling", "chained")]:
            request = waiting(service.https(asker), "PATCH", "/v1/users/bea", {"unitsPerDay": 1})
            with refused("EAuthentication.Permission", "may be one person", "admin alone made or reset"):
                approve(service.https(approver), request)
        assert approve(office.second, request)["state"] == "done"

        stale = service.https("made")
        office.agree("PATCH", "/v1/users/made", {"password": NEW_PASSWORD})
        request = ask(office, "bea", unitsPerDay=2)
        with refused("EAuthentication.Token"):
            approve(stale, request)
        assert approve(office.https("made", NEW_PASSWORD), request)["state"] == "done"
    with serve(folder, database) as service:
        assert service.https().call("PATCH", "/v1/users/bea", {"unitsPerDay": 3})["unitsPerDay"] == 3
        assert service.sql("SELECT action FROM audit WHERE subject = 'approvals.required' ORDER BY id") == [
            ("approvals turned on",), ("approvals turned off",)]


def test_keys_are_trusted_loaded_and_deleted_by_two_on_any_node(folder, database):
    with (Module(folder, "emulator", link="tcp") as module,
          serve(folder, database, modules=[{"link": module.link}], approvals=REQUIRED) as first):
        office, second = Office(folder, first), as_user(first, "bea")
        kmc = office.new_kmc()

        def agree(*words, shows, **options):
            before = held(first)
            request = first.cli_json("keys", *words, **options)["approval"]
            assert shows in " ".join(request["effects"]) and held(first) == before
            return second.cli("approvals", "approve", request["id"], "--yes")

        assert "not done yet" in first.cli("keys", "trust", kmc.folder / "kmc.pubkey")
        assert office.first.call("GET", "/v1/kmcs")["kmcs"] == []
        agree("trust", kmc.folder / "kmc.pubkey", shows="No KMC of that name is trusted yet")
        file = office.key_load_file(kmc)
        assert "To be added" in first.cli("keys", "load", "-", "--dry-run", stdin=file)
        request = waiting(office.first, "POST", "/v1/key-loads", f"The PIN is 4711.\n{file}")
        assert "4711." not in first.sql("SELECT arguments FROM approvals WHERE id = %s", request["id"])[0][0]
        agree("load", "-", stdin=file, shows=f"Adds key {SGC}/2")
        with refused("EParamRange", "loads only once"):
            approve(office.second, request)
        assert kmc.results(drn(1), [sell(first.thrift()).tokenDec], krn=2) == ["Accept"]

        whole_slot = waiting(office.first, "DELETE", f"/v1/modules/module-1/slots/{kmc.name}")
        agree("delete", f"{SGC}/1", "--yes", shows=f"Deletes key {SGC}/1")
        with refused("EService.Disabled", "outdated"):
            approve(office.second, whole_slot)
        assert held(first) == [(SGC, 2)]
        [key] = office.first.call("GET", "/v1/modules/module-1/keys")["keys"]
        by_register = f"/v1/modules/module-1/slots/{kmc.name}?register={key['register']}"
        assert f"key {SGC}/2" in waiting(office.first, "DELETE", by_register)["title"]
        whole_slot = waiting(office.first, "DELETE", f"/v1/modules/module-1/slots/{kmc.name}")
        approved = [entry for entry in office.trail("user=admin") if "approved by bea" in entry["detail"]]
        assert [entry["action"] for entry in approved] == ["KMC trusted", "keys loaded", "key deleted"]
        first.process.terminate()
        assert first.process.wait(30) == 0
        with serve(folder / "other", database, modules=[{"name": "vault", "link": module.link}],
                   approvals=REQUIRED) as other:
            assert approve(other.https("bea"), whole_slot)["state"] == "done" and held(other) == []


def test_a_fault_ends_a_request_only_once_it_has_begun_and_a_held_load_is_not_ended_alone(folder, database):
    with Module(folder, "emulator", link="tcp") as module, Tap(module) as tap:
        kmc, modules = Kmc(folder).add_key().add_key(sgc=600002), [{"link": tap.link}]
        with serve(folder, database, modules=modules) as service:
            kmc.load(service, module)
            skip_the_minute(service, module)
            file = kmc.answer(service, module)
        with serve(folder, database, modules=modules, approvals=REQUIRED) as service:
            office = Office(folder, service)
            request = waiting(office.first, "DELETE", f"/v1/modules/module-1/keys/{SGC}/1")
            module.stop()
            with refused("ESm"):
                approve(office.second, request)
            assert state_of(office.first, request) == "pending"
            module.start("--clock-offset", 122)
            wait_until(lambda: health(service) == ["ready"])
            tap.answer = replying({"SM?KD": "SM!KD77"})
            with refused("ESm", "77"):
                approve(office.second, request)
            assert state_of(office.first, request) == "failed" and len(held(service)) == 2

            tap.answer = refusing(600002)
            assert not office.agree("POST", "/v1/key-loads", file)["finished"]
            mark = len(tap.heard)
            load = waiting(office.first, "POST", "/v1/key-loads?dropKeys=true", file)
            assert "Loses, if the module refuses it again, key 600002/1" in load["effects"][0]
            ending = waiting(office.first, "POST", "/v1/modules/module-1/key-requests", {"dropKeys": True})
            assert ending["effects"] == ["Loses key 600002/1, which was in use."]
            assert not {"SM?KF", "SM?KC"} & set(tap.headers(mark))
            assert "VKLOAD.REQ" in as_user(service, "bea").cli("approvals", "approve", ending["id"], "--yes")


def test_a_ditk_waits(folder, database):
    modules = [{"link": "emulator:", "emulator": {"dir": "emulator", "firmware": "manufacturing"}}]
    with serve(folder, database, modules=modules, approvals=REQUIRED) as service:
        assert "Make a new DITK" in service.cli("keys", "ditk", "--generate")


def test_two_people_in_the_console(folder, database):
    with open_office(folder, database) as office, open_console(office.service, folder) as console:
        kmc = office.new_kmc()
        office.agree("POST", "/v1/kmcs", (kmc.folder / "kmc.pubkey").read_text())
        (folder / "keys.txt").write_text(office.key_load_file(kmc))
        console.sign_in("admin")
        console.go("Load keys")
        console.field("Key load file").send_keys(str(folder / "keys.txt"))
        console.submit("Check", "waits until another operator")
        console.submit("Load keys", "Not done yet")
        console.check_layout("load-waits")
        console.go("Users")
        console.press("Add a user")
        console.type({"Name": "till-7", "Password": NEW_PASSWORD})
        console.submit("Save", "“Add user till-7” waits")
        console.check_layout("users-waits")
        console.find("//a[starts-with(., 'request')]").click()
        console.see("This is your own request")
        assert console.texts("main button") == ["Withdraw"]

        console.sign_in("bea")
        console.go("Approvals")
        console.check_layout("approvals")
        console.find("//a[. = 'Add user till-7']").click()
        console.see("Roles: sell.")
        console.press("Reject")
        console.type({"Reason": "<b>Who is this?</b>"})
        console.submit("Reject the request", "<b>Who is this?</b>")
        console.driver.back()
        console.find("//a[starts-with(., 'Load keys from')]").click()
        console.see(f"Adds key {SGC}/1")
        console.check_layout("approval")
        console.submit("Approve and make the change", "The keys are in module-1")
        console.check_layout("approval-done")
        assert (held(office.service), office.user("till-7")) == ([(SGC, 1), (SGC, 2)], None)
        console.go("Keys")
        console.press("Delete")
        console.submit("Delete the key", "Not done yet")
        console.check_layout("keys-waits")

        listed = f"meter,sgc,krn,ti,ea\n{drn(5)},{SGC},1,1,11\n"
        request = waiting(office.first, "POST", "/v1/meter-imports", listed)
        console.driver.get(f"{console.url}#approvals?id={request['id']}")
        console.press("Save every row as CSV")
        [saved] = wait_until(lambda: list(folder.glob("draft-*.csv")))
        assert drn(5) in saved.read_text().replace("-", "")
        console.check_layout("approval-of-meters")

        for _ in range(25):
            office.first.call("POST", f"/v1/approvals/{ask(office, 'bea', unitsPerDay=1)['id']}/reject")
        console.go("Audit trail")
        console.press("Older")
        console.see("keys loaded")
        console.check_layout("audit-trail")
        console.type({"Show": "Sign-ins", "User": " bea "})
        console.submit("Search", "signed in")
        assert console.driver.current_url.endswith("#audit?kind=sign-in&user=bea")
        assert set(console.texts("td[data-label=Who]")) == {"bea"} and "127.0.0.1" in console.texts("td")
        console.driver.back()
        console.see("keys loaded")
        assert console.field("User").get_property("value") == ""
        console.driver.get(console.url + "#audit?to=yesterday")
        console.see("is not a date")
        assert console.errors() == []
