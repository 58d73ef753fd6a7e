"""No series of calls leaves a meter unable to take its next ordinary sale. The keys are counted ones."""
import concurrent.futures
import contextlib
import json
import random
import subprocess
import time
import types

import pytest

from api import (EXTERNAL_CLOCK, SPECIAL_RESERVED, TID_ADJUST_BDT, ApiException, code_of, drn, meter, refused,
                 to, unix_time)
from clocks import DAY, MINUTE, YEAR, Clock
from counted import MODULES, readiness, unless_refused
from postgres import Cluster
from program import BINARY, run, scratch, wait_until
from rehearsal import SGC, Kmc
from service import serve

RESERVED_THEN = EXTERNAL_CLOCK | SPECIAL_RESERVED
LAST_MINUTE_OF_KEN = {ken: unix_time("2014-01-01T00:00") + ((ken << 16) + 0xFFFF) * MINUTE
                      for ken in range(256)}


class Site:
    """A node, its module and its database, on one clock that a test can move on."""

    def __init__(self, folder, running, offset=0, **settings):
        self.folder, self.offset, self.clock = folder, offset, Clock(folder / "clock", offset)
        self.url = running.enter_context(Cluster(folder / "postgres", env=self.clock.env)).url()
        self.kmc = Kmc(folder)
        self.node = running.enter_context(serve(folder, self.url, env=self.clock.env, modules=MODULES,
                                                sign_in={"token_seconds": DAY}, **settings))

    def load_keys(self):
        self.kmc.load(self.node, types.SimpleNamespace(folder=self.folder / "emulator"))

    def now(self):
        return int(time.time()) + self.offset

    def wait(self, seconds):
        self.offset += seconds
        self.clock.set(self.offset)
        wait_until(lambda: readiness(self.node)[0] == 200)


class Meter:
    """A virtual meter, and the record that its vendors keep of it."""

    def __init__(self, site, serial, sgc=SGC, **config):
        self.file = site.folder / f"{serial}.meter"
        self.config = {"drn": drn(serial), "sgc": sgc} | config
        run("meter", "new", self.file, "--drn", drn(serial), "--kmc", site.kmc.folder, "--sgc", sgc)

    def record(self, **changes):
        return meter(**self.config | changes)

    def follow(self, tokens):
        if advice := tokens[0].newConfig:
            self.config |= {"sgc": advice.toSgc, "krn": advice.toKrn, "ti": advice.toTi, "ken": advice.toKen}
        return tokens

    def enter(self, tokens):
        entered = subprocess.run([BINARY, "meter", "enter", self.file, "--json"], capture_output=True,
                                 text=True,
                                 input="\n".join(token.tokenDec for token in tokens))
        return [each["result"] for each in json.loads(entered.stdout)["results"]] if tokens else []

    def try_credit(self, client, at=0, flags=0):
        with contextlib.suppress(ApiException):
            return self.follow(client.issueCreditToken(self.record(), 0, 1, at, flags))
        return []

    def takes_a_sale(self, client):
        return self.enter(self.follow(client.credit(self.record(), 1)))[-1] == "Accept"


@pytest.fixture(scope="module")
def site():
    with scratch() as home, contextlib.ExitStack() as running:
        place = Site(home, running)
        place.kmc.add_key().add_key("--base-date", 2035, krn=2).add_key(sgc=2)
        place.kmc.add_key("--ken", 50, sgc=2, krn=2)
        place.load_keys()
        place.vendor, place.other = (place.node.thrift(place.node.add_user(name)) for name in ("one", "two"))
        yield place


def await_alert(site, target):
    wait_until(lambda: target.config["drn"] in site.other.alerts().get("EAlert.TidsAhead", ""))
    site.node.sql("DELETE FROM meters_ahead")


def test_a_meter_gets_only_forty_tokens_dated_far_ahead_and_twenty_dated_years_ahead(site):
    target, year = Meter(site, 1), unix_time("2045-01-01T12:00")
    tokens = [token for day in range(60) for token in target.try_credit(site.vendor, year + day * DAY, 5)]
    assert target.enter(tokens) == ["Accept"] * 20 and target.config == {"drn": drn(1), "sgc": SGC}
    months = [token for day in range(30, 90)
              for token in target.try_credit(site.other, site.now() + day * DAY, 5)]
    assert target.enter(months) == ["Accept"] * 20
    with refused("EParamRange", "as many tokens dated after"):
        site.other.issueCreditToken(target.record(), 0, 1, site.now() + 100 * DAY, RESERVED_THEN)
    assert target.try_credit(site.vendor, year, RESERVED_THEN)[0].tid == tokens[0].tid
    ten = [site.other.credit(target.record())[0] for _ in range(10)]
    assert target.enter(ten[::-1]) == ["Accept"] * 10
    await_alert(site, target)


def test_one_token_dated_years_ahead_raises_the_alert_and_one_for_next_month_does_not(site):
    usual, odd = Meter(site, 41), Meter(site, 42)
    assert usual.try_credit(site.vendor, site.now() + 30 * DAY, RESERVED_THEN)
    assert odd.try_credit(site.vendor, unix_time("2045-01-01T12:00"), RESERVED_THEN)
    wait_until(lambda: f"{drn(42)} to 2045-01-01" in site.other.alerts().get("EAlert.TidsAhead", ""))
    assert drn(41) not in site.other.alerts()["EAlert.TidsAhead"]
    site.node.sql("DELETE FROM meters_ahead")


def test_minutes_that_a_test_key_has_had_count_once_a_real_key_has_them(site):
    target, year = Meter(site, 12), unix_time("2045-01-01T00:01")
    site.node.sql("""INSERT INTO used_tids SELECT %s, minute, minute, true
                     FROM generate_series(%s, %s, 1440) AS minute""",
                  pan_of(site, target), year // MINUTE, (year + 60 * DAY) // MINUTE)
    tokens = [token for day in range(60) for token in target.try_credit(site.vendor, year + day * DAY, 5)]
    assert target.enter(tokens) == ["Accept"] * 20 and target.takes_a_sale(site.other)


def test_one_user_cannot_take_all_the_last_minutes_of_a_key(folder):
    ken, expiry = next(each for each in LAST_MINUTE_OF_KEN.items() if each[1] > time.time() + DAY)
    with contextlib.ExitStack() as running:
        site = Site(folder, running)
        site.kmc.add_key("--ken", ken)
        site.load_keys()
        site.wait(int(expiry - 60 * MINUTE - time.time()))
        greedy, other = (wait_until(lambda: unless_refused(site.node.thrift, user))
                         for user in ("admin", site.node.add_user("other")))
        target = Meter(site, 1, ken=ken)
        for at in [site.now() + 32 * MINUTE] * 40 + [site.now()] * 40:
            target.enter(target.try_credit(greedy, at, EXTERNAL_CLOCK))
        assert target.takes_a_sale(other)


def test_racing_callers_get_no_more(site):
    target, clients = Meter(site, 2), [site.node.thrift() for _ in range(16)]

    def eight_days(number):
        days = range(10 + 8 * number, 18 + 8 * number)
        return sum(len(target.try_credit(clients[number], site.now() + day * DAY, 5)) for day in days)
    with concurrent.futures.ThreadPoolExecutor(16) as threads:
        assert sum(threads.map(eight_days, range(16))) == 40


@pytest.mark.parametrize("serial, flags", [(3, EXTERNAL_CLOCK), (4, TID_ADJUST_BDT)])
def test_sales_stay_above_the_tokens_of_a_clock_that_is_days_ahead(site, serial, flags):
    target, then = Meter(site, serial), site.now() + 4 * DAY
    for step in range(60):
        at = then if flags == EXTERNAL_CLOCK else (then - unix_time("1993-01-01T00:00")) // MINUTE + 3 * step
        assert target.enter(target.try_credit(site.vendor, at, flags)) == ["Accept"]
    assert all(target.takes_a_sale(site.other) for _ in range(11))
    assert target.enter(target.try_credit(site.other, site.now() - DAY, EXTERNAL_CLOCK)) == ["Accept"]
    await_alert(site, target)


def test_what_is_normal_gets_the_minute_that_it_asks_for(site):
    target, now = Meter(site, 5), site.now() // DAY * DAY + 600 * MINUTE
    months = [target.try_credit(site.vendor, now + month * 31 * DAY, RESERVED_THEN)[0]
              for month in range(1, 13)]
    eleven = [target.try_credit(site.vendor, now, EXTERNAL_CLOCK)[0] for _ in range(11)]
    backdated = target.try_credit(site.vendor, now - 3 * DAY, EXTERNAL_CLOCK)[0]
    first = (now - unix_time("2014-01-01T00:00")) // MINUTE
    assert [token.tid - first for token in (*eleven, backdated)] == [*range(11), -3 * 1440]
    assert target.enter([*months, *eleven, backdated]) == ["Accept"] * 24


def test_the_servers_clock_decides_whether_a_base_date_has_come_or_a_key_has_expired(site):
    target = Meter(site, 6)
    assert len(target.try_credit(site.vendor, unix_time("2036-01-01T12:00"), RESERVED_THEN)) == 1
    with refused("ESts.VkBeforeBdt", "allow_future_base_date"):
        site.vendor.credit(target.record(newConfig=to(SGC, 2)), time="2036-01-01T12:00", flags=4)

    target = Meter(site, 7, sgc=2)
    with refused("ESts.VkExpired", "no meter can be moved"):
        site.vendor.credit(target.record(newConfig=to(2, 2)), time="2019-01-01T12:00", flags=4)
    assert target.takes_a_sale(site.vendor)


def test_a_loop_leaves_a_day_of_tids_to_others_and_its_refusals_take_none(site):
    target = Meter(site, 8)
    site.wait(MINUTE - site.now() % MINUTE)  # so that no minute begins unbidden
    site.node.sql("""INSERT INTO used_tids SELECT pan, minute, first
                     FROM (VALUES (%s::bigint, %s)) AS run (pan, first),
                          generate_series(first, first + 8500) minute
                     WHERE minute %% 1440 <> 1""", pan_of(site, target), site.now() // MINUTE + 1)
    tokens = [token for _ in range(400) for token in target.try_credit(site.vendor)]
    assert 100 < len(tokens) < 150 and set(target.enter(tokens)) == {"Accept"}
    with refused("ESm", "44 TID_OUT", "one token for it in two minutes"):
        while True:  # each new minute lets one through
            tokens += site.vendor.credit(target.record())
    assert site.node.sql("SELECT max(minute) FROM used_tids WHERE pan = %s", pan_of(site, target)) == [
        (tokens[-1].tid + unix_time("2014-01-01T00:00") // MINUTE,)]
    assert target.takes_a_sale(site.other)
    await_alert(site, target)
    site.wait(2 * MINUTE + 1)
    site.node.sql("INSERT INTO used_tids SELECT pan, max(minute) + n, min(run_start) FROM used_tids,"
                  " generate_series(1, 3) AS n WHERE pan = %s GROUP BY pan, n", pan_of(site, target))
    assert not target.try_credit(site.vendor)  # with two users, each gets one in three minutes
    site.wait(MINUTE)
    assert target.takes_a_sale(site.vendor)


def pan_of(site, target):
    """The meter's key in the tables."""
    code_of(site.other.credit, target.record(sgc=555555))
    return site.node.sql("SELECT pan FROM requests WHERE pan::text LIKE %s",
                         f"%{target.config['drn']}_")[0][0]


def test_no_tid_is_spent_past_the_modules_window(site):
    target, edge = Meter(site, 9), site.now() + 7 * DAY - 5 * MINUTE
    tokens = [token for _ in range(20) for token in target.try_credit(site.vendor, edge, EXTERNAL_CLOCK)]
    with refused("ESm", "44 TID_OUT"):
        for _ in range(3):
            tokens += site.vendor.issueCreditToken(target.record(), 0, 1, edge, EXTERNAL_CLOCK)
    used = site.node.sql("SELECT minute FROM used_tids WHERE pan = %s", pan_of(site, target))
    assert len(used) == len(tokens)


def test_a_meter_that_an_older_version_gave_sixty_far_tokens_is_still_sold_to(site):
    target = Meter(site, 10)
    site.node.sql("""INSERT INTO used_tids SELECT %s, minute, minute FROM generate_series(1, 60) AS month,
                     LATERAL (SELECT (%s + 31 * month) * 1440 + 1 AS minute) AS reserved""",
                  pan_of(site, target), site.now() // DAY)
    assert target.takes_a_sale(site.vendor) and target.takes_a_sale(site.vendor)


def test_a_padded_number_is_refused_and_can_be_searched_for(site):
    padded = "00" + drn(11)
    with refused("ESts.DrnOrPan", f"give {drn(11)}"):
        site.vendor.credit(meter(drn=padded, sgc=SGC))
    [entry] = site.node.https().call("GET", f"/v1/ledger?meter={padded}")["entries"]
    assert entry["outcome"] == "refused"


def test_test_keys_and_compliance_tests_keep_their_freedom(folder, client):
    year = unix_time("2045-01-01T12:00")
    for day in range(60):
        assert client.issueCreditToken(meter(), 0, 1, year + day * DAY, RESERVED_THEN)
    with contextlib.ExitStack() as running:
        free = Site(folder, running, vending={"compliance_test_mode": True})
        free.kmc.add_key().add_key("--base-date", 2035, krn=2)
        free.load_keys()
        target, tester = Meter(free, 1), free.node.thrift()
        assert all(target.try_credit(tester, year + day * DAY, RESERVED_THEN) for day in range(60))
        assert target.config["krn"] == 2


def random_call(chance, site, target):
    """Gives a function that makes one call, or a burst of them, and returns the tokens."""
    reach = chance.choice([MINUTE, 60 * MINUTE, 3 * DAY, 6 * DAY, 7 * DAY, 60 * DAY, 25 * YEAR])
    at = site.now() + int(reach * chance.choice([1, chance.uniform(-1, 1), chance.uniform(0.95, 1)]))
    flags, step = chance.choice([0, 1, 1, 2, 4, 5, 5, chance.randrange(8)]), chance.choice([0, MINUTE, DAY])
    subclass, amount = chance.choice([(0, 1), (0, 0), (0, 18_201_624), (1, 0.5), (4, 1e20), (4, -1800),
                                      (0, -1)])
    changes = chance.choice([{}, {}, {"allowKrnUpdate": False}, {"allowKenUpdate": False}])
    if chance.random() < 0.15:
        changes |= {"newConfig": to(SGC, chance.randint(1, 4), chance.randint(1, 3))}
    is_management = chance.random() < 0.15

    def call(client, number):
        then = at + number * step
        timing = ((then - unix_time("1993-01-01T00:00")) // MINUTE if flags == TID_ADJUST_BDT
                  else then), flags
        if is_management:
            return client.issueMseToken(target.record(**changes), 0, 5000, *timing)
        return client.issueCreditToken(target.record(**changes), subclass, amount if number < 2 else 1,
                                       *timing)
    return call


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_after_any_calls_the_meter_takes_its_next_ordinary_sale(folder, seed):
    """The first key expires in nine days, and the second is active in four. The others are traps."""
    chance = random.Random(seed)
    ken, expiry = next(each for each in LAST_MINUTE_OF_KEN.items() if each[1] > time.time() + 9 * DAY)
    with contextlib.ExitStack() as running:
        site = Site(folder, running)
        active = time.strftime("%F", time.gmtime(expiry - 5 * DAY))
        site.kmc.add_key("--ken", ken)("add-key", "--sgc", SGC, "--krn", 2, "--active-from", active)
        site.kmc("add-key", "--sgc", SGC, "--krn", 3, "--base-date", 2035, "--active-from", active + "T01:00")
        site.kmc.add_key("--ken", ken - 1, krn=4)
        site.load_keys()
        site.wait(int(expiry - 9 * DAY - time.time()))
        users = ["admin", site.node.add_user("shop"), site.node.add_user("works", "vend,engineer")]
        clients = [wait_until(lambda: unless_refused(site.node.thrift, user)) for user in users]
        target, issued = Meter(site, 1, ken=ken), 0

        for _ in range(60):
            call, client, tokens = random_call(chance, site, target), chance.choice(clients), []
            for number in range(chance.choice([1, 1, 11, 60])):
                with contextlib.suppress(ApiException):
                    tokens += target.follow(call(client, number))
            target.enter(tokens)
            issued += len(tokens)

            seller = chance.choice(clients)
            for minutes in range(5):
                if sale := target.try_credit(seller):
                    break
                site.wait(MINUTE)
            assert sale and target.enter(sale)[-1] == "Accept", (minutes, target.config)
            if chance.random() < 0.12:
                site.wait(chance.choice([10 * MINUTE, DAY, 2 * DAY]))
                clients = [wait_until(lambda: unless_refused(site.node.thrift, user)) for user in users]
        assert issued > 200
