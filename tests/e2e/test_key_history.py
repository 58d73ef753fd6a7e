"""A meter's history of key changes: when a change is settled, and that nothing loses one."""
import concurrent.futures
import contextlib

import pytest

from api import code_of, drn, meter, refused, to
from counted import MODULES, readiness
from postgres import Cluster, holding
from program import run, scratch, wait_until
from rehearsal import SGC, Kmc, Module
from relay import VEND, Relay
from service import dev, serve
from two_people import REQUIRED, approve, waiting
from utility import STEADY, Utility, config, digits, open_utility, slip

WAITING = "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"


@pytest.fixture(scope="module")
def utility(cluster):
    with scratch() as home, open_utility(home, cluster.new_database()) as running:
        yield running


def follow_next_slip(utility, wall):
    wall.follow(utility.sell(wall.drn)["slip"]["text"])
    assert not wall.differs_from(utility.record(wall.drn))


def correct(utility, number, **key):
    return utility.call("PUT", f"/v1/meters/{number}", {"meterConfig": config(**key)})


def upload(https, number, **key):
    key = config(**key)
    return https.call("POST", "/v1/meter-imports",
                      f"meter,sgc,krn,ti,ea\n{number},{key['sgc']},{key['krn']},{key['ti']},11")


def confirm(https, number, **claim):
    return https.call("POST", f"/v1/meters/{number}/confirm-key-change", claim)


def history_of(utility, number):
    return utility.call("GET", f"/v1/meters/{number}/history")["keyHistory"]


def change_by_thrift(utility, number, *tariffs):
    client = utility.service.thrift()
    for old, new in zip(tariffs, tariffs[1:]):
        client.issueKeyChangeTokens(meter(drn=number, sgc=STEADY, ti=old), to(STEADY, 1, new))


def test_a_change_is_presumed_after_its_time_and_purchases_on_two_later_days(utility, folder):
    wall, cli = utility.new_locking_meter(), utility.service.cli
    (folder / "list.csv").write_text(f"meter\n{wall.drn}\n")
    cli("batch", folder / "list.csv", "--key-change")
    for day in range(3):
        utility.let_days_pass(wall.drn, 91)
        cli("batch", folder / "list.csv", "--kwh", 1, "--out", folder / f"free-{day}.csv")
        utility.sell(wall.drn, headers={"Priority": "u=7"})
        utility.call("POST", "/v1/tokens/management", {"drn": wall.drn, "subclass": 5, "transferAmount": 0})
        utility.sell_in_full(wall.drn, allowKrnUpdate=False)
    assert wall.drn in cli("meters", "list", "--pending")
    assert utility.service.cli_json("meters", "progress", "--sgc", SGC)["revisions"][-1]["pending"] == 1

    assert all("pendingKeyChange" in utility.sell(wall.drn) for _ in range(3))
    utility.let_days_pass(wall.drn, 1)
    second = utility.sell(wall.drn)
    assert utility.states(wall.drn) == ["lapsed"] and wall.drn not in cli("meters", "list", "--pending")
    assert utility.call("GET", f"/v1/tokens?messageId={second['messageId']}") == second
    assert wall.follow(second["slip"]["text"]) == 2 and "pendingKeyChange" not in utility.sell(wall.drn)


def test_purchases_alone_presume_nothing(utility):
    number = utility.new_meter()
    for days in 1, 1, 87, 2:
        utility.sell(number)
        assert utility.states(number) == ["pending"]
        utility.let_days_pass(number, days)
    assert utility.states(number) == ["lapsed"]


@pytest.mark.parametrize("has_record", [False, True])
def test_adoption_keeps_every_change(utility, has_record):
    wall = utility.new_locking_meter(STEADY, has_record)
    if has_record:
        utility.change_tariff(wall.drn, 2)
        correct(utility, wall.drn, sgc=STEADY, ti=9)
    change_by_thrift(utility, wall.drn, *((2, 3, 4) if has_record else (1, 2, 3, 4)))
    utility.service.thrift().credit(meter(drn=wall.drn, sgc=STEADY, ti=3))  # a caller that is behind
    utility.call("POST", "/v1/meter-adoptions", {"drn": wall.drn, "replace": True})
    assert utility.states(wall.drn) == ["pending"] * 3
    follow_next_slip(utility, wall)


@pytest.mark.parametrize("is_adopted", [False, True])
@pytest.mark.parametrize("listed_ti", [1, 2])
def test_an_old_list_does_not_put_a_meter_back(utility, is_adopted, listed_ti):
    wall = utility.new_locking_meter(STEADY, has_record=False)
    change_by_thrift(utility, wall.drn, 1, 2, 3)
    if is_adopted:
        utility.call("POST", "/v1/meter-adoptions", {"drn": wall.drn})
    effects = upload(utility, wall.drn, sgc=STEADY, ti=listed_ti)
    assert (effects["added"], effects["outdated"], effects["outdatedAdded"]) == (0, 1, int(not is_adopted))
    [row] = effects["examples"]
    assert row["effect"] == "outdated" and "ti=3" in row["was"] and f"ti={listed_ti}" in row["wanted"]
    follow_next_slip(utility, wall)


@pytest.mark.parametrize("has_record", [False, True])
def test_a_list_may_name_a_key_that_the_history_does_not_have(utility, has_record):
    number = utility.new_locking_meter(STEADY, has_record).drn
    change_by_thrift(utility, number, 1, 2)
    assert upload(utility, number, krn=2)["outdated"] == 0
    assert utility.record(number)["meterConfig"]["sgc"] == SGC


def test_a_list_may_name_a_key_to_which_the_meter_went_back(utility):
    number = utility.new_locking_meter(STEADY, has_record=False).drn
    change_by_thrift(utility, number, 1, 2, 1)
    assert upload(utility, number, sgc=STEADY)["added"] == 1


def test_a_list_is_not_held_against_a_change_that_a_person_undid(utility):
    never_took, took = utility.new_locking_meter(STEADY), utility.new_locking_meter(STEADY)
    utility.change_tariff(never_took.drn, 2)
    correct(utility, never_took.drn, sgc=STEADY)
    assert [upload(utility, never_took.drn, sgc=STEADY, ti=ti)["changed"] for ti in (7, 1)] == [1, 1]
    follow_next_slip(utility, never_took)

    took.follow(utility.change_tariff(took.drn, 2)["slip"]["text"])
    correct(utility, took.drn, sgc=STEADY)
    utility.change_tariff(took.drn, 3)
    correct(utility, took.drn, sgc=STEADY, ti=2)
    utility.call("DELETE", f"/v1/meters/{took.drn}")
    assert upload(utility, took.drn, sgc=STEADY)["outdatedAdded"] == 1
    follow_next_slip(utility, took)


@pytest.mark.parametrize("changes_later", [False, True])
def test_a_change_under_a_wrong_record_does_not_bring_an_old_list_back_in_date(utility, changes_later):
    wall = utility.new_locking_meter(STEADY)
    wall.follow(utility.change_tariff(wall.drn, 2)["slip"]["text"])
    correct(utility, wall.drn, sgc=STEADY, ti=9)
    utility.change_tariff(wall.drn, 1)
    correct(utility, wall.drn, sgc=STEADY, ti=2)
    if changes_later:
        wall.follow(utility.change_tariff(wall.drn, 3)["slip"]["text"])
    utility.call("DELETE", f"/v1/meters/{wall.drn}")
    assert upload(utility, wall.drn, sgc=STEADY)["outdatedAdded"] == 1
    follow_next_slip(utility, wall)


def test_changes_under_a_wrong_record_do_not_put_a_right_list_out_of_date(utility):
    wall = utility.new_locking_meter()
    correct(utility, wall.drn, ti=5)
    utility.sell(wall.drn)
    utility.change_tariff(wall.drn, 6)
    correct(utility, wall.drn)
    utility.call("DELETE", f"/v1/meters/{wall.drn}")
    assert upload(utility, wall.drn)["added"] == 1
    follow_next_slip(utility, wall)


def test_a_caller_that_is_behind_adds_nothing_but_its_sets_can_be_confirmed(utility):
    number, client = utility.new_locking_meter(STEADY, has_record=False).drn, utility.service.thrift()
    change_by_thrift(utility, number, 1, 2, 3, 4)
    for ti in 2, 2, 4, 3:
        tokens = client.issueKeyChangeTokens(meter(drn=number, sgc=STEADY), to(STEADY, 1, ti))
    confirm(utility, number, tokenDec=tokens[0].tokenDec)
    assert [each["state"] for each in history_of(utility, number)] == ["confirmed", "confirmed", "pending"]


def test_a_limited_till_gets_no_set_that_lies_within_another_group(utility):
    number = utility.new_meter(STEADY)
    inside = digits(utility.change_tariff(number, 2)["tokens"])
    for sgc, krn in (SGC, 2), (STEADY, 1):
        utility.sell(number, meterConfig={"drn": number, "newConfig": {"toSgc": sgc, "toKrn": krn}})
    sale = {"meterConfig": config(drn=number, krn=2, ti=2), "subclass": 0, "transferAmount": 1}
    for till, is_shown in (utility, True), (utility.new_user("sell", "--supply-groups", SGC), False):
        assert (inside[0] in str(till.call("POST", "/v1/tokens/credit", sale)["slip"])) == is_shown


@pytest.mark.parametrize("source", ["ledger", "list"])
def test_records_that_wait_for_approval_follow_a_change_made_meanwhile(folder, database, source):
    with open_utility(folder, database) as office:
        office.service.add_user("bea", "operate")
        wall = office.new_locking_meter(STEADY, has_record=False)
        office.sell_in_full(wall.drn, sgc=STEADY)
    with serve(folder, database, approvals=REQUIRED, modules=MODULES) as service:
        office = Utility(service, office.kmc, set())
        asked = (("/v1/meter-adoptions", {}) if source == "ledger" else
                 ("/v1/meter-imports", f"meter,sgc,krn,ti,ea\n{wall.drn},{STEADY},1,1,11"))
        request = waiting(office.https, "POST", *asked)
        change_by_thrift(office, wall.drn, 1, 2)
        assert approve(office.as_user("bea"), request)["state"] == "done"
        assert office.record(wall.drn)["meterConfig"]["ti"] == 2
        follow_next_slip(office, wall)


def test_an_import_that_is_adding_a_record_sees_a_change_or_is_seen(utility):
    number, service = utility.new_locking_meter(STEADY, has_record=False).drn, utility.service
    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        # The import has judged its row, and then stalls before it commits.
        service.sql("""CREATE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql
                       AS 'BEGIN PERFORM pg_advisory_xact_lock(-1); RETURN NULL; END';
                       CREATE TRIGGER stall AFTER INSERT ON meters EXECUTE FUNCTION stall()""")
        with holding(service.database, "SELECT pg_advisory_xact_lock(-1)"):
            calls = [threads.submit(upload, utility, number, sgc=STEADY)]
            wait_until(lambda: service.sql(WAITING))
            calls.append(threads.submit(change_by_thrift, utility, number, 1, 2))
            wait_until(lambda: len(service.sql(WAITING)) > 1 or calls[1].done())
        for call in calls:
            call.result()
    service.sql("DROP FUNCTION stall CASCADE")
    assert utility.record(number)["meterConfig"]["ti"] == 2


def overlap(service, number):
    """Two Thrift sales take one meter to TI 2 and TI 3. Both pass the first commit before either ends."""
    def sell(ti):
        return code_of(service.thrift().credit, meter(drn=number, sgc=STEADY, newConfig=to(STEADY, 1, ti)))

    with concurrent.futures.ThreadPoolExecutor(2) as threads:
        with holding(service.database, f"SELECT FROM meters WHERE drn_of(pan) = '{number}' FOR UPDATE"):
            sales = [threads.submit(sell, 2)]
            wait_until(lambda: service.sql(WAITING))
            sales.append(threads.submit(sell, 3))
            wait_until(lambda: len(service.sql(WAITING)) == 2)  # or it could pass the first as that wakes
        return [sale.result() for sale in sales]


def test_the_second_of_two_overlapping_changes_is_a_disagreement(utility):
    overlapped, in_turn = utility.new_meter(STEADY), utility.new_meter(STEADY)
    assert overlap(utility.service, overlapped) == [None, None]
    for ti in 2, 3:
        utility.service.thrift().credit(meter(drn=in_turn, sgc=STEADY, newConfig=to(STEADY, 1, ti)))
    for number in overlapped, in_turn:
        record = utility.record(number)
        assert (record["meterConfig"]["ti"], record["disagreements"]) == (2, 1)
        assert [(each["newConfig"]["toTi"], each["isSetAside"]) for each in history_of(utility, number)] == [
            (2, False), (3, True)]
        sold = utility.sell(number)
        assert len(sold["pendingKeyChange"]) == 4
        found = utility.call("POST", "/v1/tokens/diagnose", {"drn": number, "tokenDec": slip(sold)[-1]})
        assert f"also sent a key change to key {STEADY}/1, TI 3" in found["advice"]
    taken = confirm(utility, number, id=record["keyHistory"][1]["id"])
    assert "Have the record corrected" in taken["warning"]


def test_with_refuse_other_config_it_is_withheld(folder, database):
    with open_utility(folder, database, meters={"refuse_other_config": True}) as strict:
        number = strict.new_meter(STEADY)
        assert overlap(strict.service, number) == [None, "EMeter.ConfigDiffers"]
        history = strict.call("GET", f"/v1/meters/{number}/history")
        assert [entry["outcome"] for entry in history["entries"]] == ["refused", "withheld", "issued"]
        assert len(history["keyHistory"]) == 1


def test_a_record_follows_a_ditk_change_whose_set_later_slips_carry(folder, database):
    number, file = drn(1), folder / "meter"
    with dev(folder, "--firmware", "manufacturing", database=database) as factory:
        correct(factory.https(), number, sgc=201457)
        factory.thrift().issueDitkChangeTokens(meter(drn=number, newConfig=to(201457, 1, 5)))
        # This one comes back from the field, and is keyed anew.
        factory.thrift().issueKeyChangeTokens(meter(drn=drn(2)), to(201457, 1, 2))
        factory.thrift().issueDitkChangeTokens(meter(drn=drn(2)))
        factory.https().call("POST", "/v1/meter-adoptions", {})
        assert factory.https().call("GET", f"/v1/meters/{drn(2)}")["meterConfig"]["ti"] == 1
    with dev(folder / "shop", database=database) as shop:
        https = shop.https()
        assert upload(https, number, sgc=201457)["outdated"] == 1
        sold = https.call("POST", "/v1/tokens/credit", {"drn": number, "subclass": 0, "transferAmount": 10})
        assert sold["tokens"][0]["ti"] == 5 and "pendingKeyChange" not in sold
        run("meter", "new", file, "--drn", number, "--test-ditk")
        way_out = [token for step in sold["slip"]["steps"] if step["isFallback"] for token in step["tokens"]]
        assert "1.0 kWh" in run("meter", "enter", file, *way_out).stdout
        assert "from the factory's key" in shop.cli("meters", "show", number)


@pytest.mark.parametrize("wrong", [{"krn": 1, "ti": 5}, {"krn": 2, "ti": 5}, {"krn": 1, "ti": 1}])
def test_a_wrong_correction_a_sale_and_the_undo_lose_nothing(utility, wrong):
    wall = utility.new_locking_meter()
    utility.sell(wall.drn)
    assert "warning" in correct(utility, wall.drn, **wrong)
    utility.sell(wall.drn, meterConfig={"drn": wall.drn, "newConfig": {"toTi": 6}})
    undone = correct(utility, wall.drn, krn=2)
    assert undone["isPending"] and ("warning" in undone) == (wrong["ti"] == 1)
    follow_next_slip(utility, wall)


def test_whatever_sets_a_change_aside_warns(utility):
    wall, cli = utility.new_locking_meter(STEADY), utility.service.cli
    utility.change_tariff(wall.drn, 2)
    assert f"still on key {STEADY}/1, TI 1" in correct(utility, wall.drn, sgc=STEADY, ti=3)["warning"]
    assert f"is on key {STEADY}/1, TI 2" in correct(utility, wall.drn, sgc=STEADY, ti=1)["warning"]
    assert "Set aside" in cli("meters", "show", wall.drn) and wall.drn in cli("meters", "list", "--set-aside")
    confirm(utility, wall.drn)
    assert "warning" not in utility.record(wall.drn) and wall.drn not in cli("meters", "list", "--set-aside")
    assert "warning" not in correct(utility, wall.drn, sgc=STEADY, ti=2)

    [warning] = upload(utility, wall.drn, sgc=STEADY, ti=7)["warnings"]
    assert "set aside: 1" in warning and wall.drn in warning and "warning" in utility.record(wall.drn)
    assert upload(utility, wall.drn, sgc=STEADY, ti=2)["warnings"] == []
    assert "was pending" in cli("meters", "delete", wall.drn)
    assert f"is on key {STEADY}/1, TI 2" in correct(utility, wall.drn, sgc=STEADY)["warning"]
    correct(utility, wall.drn, sgc=STEADY, ti=2)
    follow_next_slip(utility, wall)
    assert utility.call("DELETE", f"/v1/meters/{utility.new_meter()}") == {}


def test_a_till_confirms_only_what_it_printed(utility):
    number, till = utility.new_meter(STEADY), utility.new_user("sell")
    sale = {"subclass": 0, "transferAmount": 1}
    utility.change_tariff(number, 2)
    till.call("POST", "/v1/tokens/credit", sale | {"meterConfig": config(STEADY, drn=number, ti=2)})
    assert confirm(till, number)["isPending"] and utility.states(number) == ["pending"]
    till.call("POST", "/v1/tokens/credit", sale | {"drn": number})
    utility.change_tariff(number, 3)
    assert confirm(till, number)["isPending"] and utility.states(number) == ["confirmed", "pending"]
    for _ in range(2):
        utility.let_days_pass(number, 50)
        utility.sell(number)
    till.call("POST", "/v1/tokens/credit", sale | {"drn": number})
    confirm(till, number)
    assert utility.states(number) == ["confirmed", "lapsed"]
    confirm(utility.new_user("operate"), number)
    assert utility.states(number) == ["confirmed", "confirmed"]


def test_a_change_is_confirmed_by_its_entry_and_a_token_means_the_earliest(utility):
    number, till = utility.new_meter(STEADY), utility.new_user("sell")
    first, _, third = (digits(utility.change_tariff(number, ti)["tokens"]) for ti in (2, 1, 2))
    assert first == third
    for _ in range(2):
        assert confirm(till, number, tokenDec=first[0])["isPending"]
    assert utility.states(number) == ["confirmed", "pending", "pending"]
    assert "a later key change pending" in utility.service.cli(
        "meters", "confirm", number, "--entry", history_of(utility, number)[1]["id"])
    assert utility.states(number) == ["confirmed", "confirmed", "pending"]

    carrier, foreign = (utility.sell(each)["id"] for each in (number, utility.new_meter()))
    for claim, words in (({"id": foreign}, "carried no key change"), ({"id": "7"}, "ledger entry"),
                         ({"id": carrier, "tokenDec": first[0]}, "not both")):
        with refused("EParamRange", words):
            confirm(till, number, **claim)
    assert not confirm(till, number, id=carrier)["isPending"]


def test_a_meter_without_a_record_is_confirmed_within_its_group(utility):
    number = utility.new_locking_meter(STEADY, has_record=False).drn
    with refused("EMeter.NotFound"):
        confirm(utility, number)
    change_by_thrift(utility, number, 1, 2)
    outsider = utility.new_user("support", "--supply-groups", SGC)
    assert history_of(outsider, number) == []
    with refused("EAuthentication.Permission"):
        confirm(outsider, number)
    confirm(utility, number)
    assert "confirmed: from" in utility.service.cli("meters", "history", number, "--key-changes")


def test_the_history_outlives_the_ledger(utility):
    wall = utility.new_locking_meter(STEADY, has_record=False)
    change_by_thrift(utility, wall.drn, 1, 2)
    utility.service.sql("""WITH gone AS (DELETE FROM requests WHERE drn_of(pan) = %s RETURNING id)
                           DELETE FROM results WHERE request IN (SELECT id FROM gone)""", wall.drn)
    assert upload(utility, wall.drn, sgc=STEADY)["outdated"] == 1
    follow_next_slip(utility, wall)


def test_verify_by_record_knows_what_the_meter_may_still_take(utility):
    number = utility.new_meter()
    tokens = slip(utility.sell(number, autoKeyChange=False)) + slip(utility.sell(number))

    def verdicts():
        reply = utility.call("POST", "/v1/tokens/verify", {"drn": number, "tokenDec": "\n".join(tokens)})
        return [each["validationResult"] for each in reply["findings"]]
    assert verdicts() == ["EVerify.Ok"] * 6
    confirm(utility, number)
    assert verdicts() == ["EVerify.Crc"] * 5 + ["EVerify.Ok"]


def test_after_a_restore_a_token_under_the_newer_key_is_recognised(utility):
    wall = utility.new_locking_meter()
    lost = utility.sell(wall.drn)
    wall.follow(lost["slip"]["text"])
    utility.service.sql("DELETE FROM results WHERE token = %s", slip(lost)[-1])
    for undo in "DELETE FROM key_changes", "UPDATE meters SET krn = 1":
        utility.service.sql(undo + " WHERE drn_of(pan) = %s", wall.drn)
    found = utility.call("POST", "/v1/tokens/diagnose", {"drn": wall.drn, "tokenDec": slip(lost)[-1]})
    assert found["finding"] == "never-sold" and f"newer key {SGC}/2" in found["advice"]
    follow_next_slip(utility, wall)


def test_tokens_are_withheld_if_a_promoted_standby_never_had_their_request(folder):
    with contextlib.ExitStack() as parts:
        primary = parts.enter_context(Cluster(folder / "primary"))
        standby = parts.enter_context(Cluster(folder / "standby", standby_of=primary))
        module = parts.enter_context(Module(folder, "module", link="tcp"))
        link = parts.enter_context(Relay(module.port))
        url = f"postgresql://stsvend@127.0.0.1:{primary.port},127.0.0.1:{standby.port}/postgres"
        node = parts.enter_context(serve(folder, url + "?target_session_attrs=read-write",
                                         modules=[{"link": f"tcp://127.0.0.1:{link.port}?timeout_ms=30000"}]))
        Kmc(folder).add_key().load(node, module)
        client, threads = node.thrift(), parts.enter_context(concurrent.futures.ThreadPoolExecutor(1))
        primary.wait_for_standby()
        primary.set("synchronous_standby_names", "")
        client.credit(meter(sgc=SGC))
        wait_until(lambda: node.sql("SELECT FROM pg_stat_replication WHERE flush_lsn = pg_current_wal_lsn()"))
        standby.crash()

        link.trap(VEND, "hold_request")
        sale = threads.submit(code_of, lambda: client.credit(meter(sgc=SGC), message_id="in flight"))
        wait_until(link.has_sprung)
        primary.crash()
        standby.start()
        standby.promote()
        wait_until(lambda: node.sql("SELECT FROM pg_stat_activity WHERE application_name LIKE 'stsvend %'"))
        wait_until(lambda: readiness(node)[0] == 200)
        link.mend()
        assert sale.result() == "EService"
        with refused("ECacheMiss"):
            client.fetchTokenResult("in flight")
        orphans = "SELECT outcome, token FROM results WHERE request NOT IN (SELECT id FROM requests)"
        assert node.sql(orphans) == [("withheld", None)]
