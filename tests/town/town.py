"""Plays a town for two years: every slip by number must give its credit."""
import collections
import csv
import random
import textwrap

from api import ApiException, drn, meter, to
from customer import tokens_on
from home import Home, Key, Paper
from program import wait_until
from rehearsal import SGC
from utility import config

DAYS = 730
STRIDES = 1, 1, 1, 7, 14, 30, 45, 60
ROWS_PER_LIST = 20_000


def key_of(token):
    return Key(token["krn"], token["ti"])


def keys_in(tokens):
    """Where they start, and where they leave the meter."""
    advice = tokens[0].get("newConfig")
    return key_of(tokens[0]), Key(advice["toKrn"], advice["toTi"]) if advice else key_of(tokens[0])


def once_ready(call):
    """A node may not have seen yet that the clock has moved, and then issues nothing."""
    def attempt():
        try:
            return call()
        except ApiException as error:
            assert error.eCode == "EService" and "internal fault" not in error.eMsgEn, error.eMsgEn
    return wait_until(attempt)


class Town:
    def __init__(self, world, seed, meters):
        self.world, self.draw, self.day = world, random.Random(seed), 0
        self.homes = [Home(drn(5_500_000_000 + serial), world.street, self.draw) for serial in range(meters)]
        self.old_lists, self.counts, self.failures = [], collections.Counter(), []

    def call(self, *request):
        node = self.draw.choice(self.world.nodes)
        return once_ready(lambda: [node.call(*request)])[0]

    def chance(self, share):
        return self.draw.random() < share

    def some(self, share, test=lambda home: True):
        return [home for home in self.homes if self.chance(share) and test(home)]

    def play(self, stops_at_a_failure=False):
        stride = 1
        while self.day <= DAYS and not (stops_at_a_failure and self.failures):
            with self.world.on_day(self.day):
                self.play_day(stride)
            stride = self.draw.choice(STRIDES)
            self.day += stride
        return self.failures

    def play_day(self, stride):
        self.office_day(stride)
        self.homes_day(stride)

    def note_issue(self, home, tokens, purpose="sale"):
        """Is told of all tokens that are given out."""

    # The customers

    def homes_day(self, stride):
        for home in self.homes:
            self.home_day(home, stride)

    def home_day(self, home, stride):
        if home.drawer and self.chance(0.3):
            self.enter(home, home.drawer.pop(self.draw.randrange(len(home.drawer))))
        if self.chance(max(0.1, stride / home.buys_every)):
            is_by_number = home.has_record and self.chance(0.8)
            self.receive(home, self.sell_by_number(home) if is_by_number else self.sell_by_thrift(home))

    def receive(self, home, paper):
        if self.chance(home.loses):
            self.counts["slips lost"] += 1
        elif self.chance(home.keeps):
            home.drawer.append(paper)
        elif self.enter(home, paper) and paper.units and not paper.excuse and self.chance(0.1):
            self.confirm(home, paper)

    def follow(self, home, paper, text):
        """Returns whether the paper's own credit went in."""
        others = 0

        def enter_unused():
            nonlocal others
            before = home.credit
            while home.drawer and home.drawer[0].changes_before <= paper.changes_before:
                self.enter(home, home.drawer.pop(0))
            others += home.credit - before

        before, wall_key, misleadings = home.credit, home.wall_key, home.misleadings
        is_taken = home.customer.follow(text, enter_unused)
        if home.wall_key != wall_key:
            self.note_move(home, paper)
        if home.misleadings > misleadings:
            paper.excuse = paper.excuse or "the meter took a change that was made under a wrong key"
        if is_taken and paper.key and home.wall_key != paper.key:  # about one in 100,000
            paper.excuse = "a token passed its check under another key, by chance"
        return is_taken and home.credit - before - others == paper.units

    def note_move(self, home, paper):
        home.story.append((self.day, *home.wall_key, "wrong key" if paper.has_wrong_key else "right key"))
        home.misleadings += paper.has_wrong_key
        # After a change back, an old set works again, whatever was confirmed.
        is_led_back = home.was_led_back or home.is_old(paper) or paper.has_wrong_key
        home.was_led_back = is_led_back and home.wall_key != home.key
        for kept in home.drawer if paper.key is None else ():  # a Thrift vendor prints no advice
            if kept.changes_before < paper.changes_before or paper.has_wrong_key:
                kept.excuse = "credit kept until after a later change"

    def enter(self, home, paper):
        rejections, had_its_key = home.customer.rejections, home.wall_key == paper.key
        is_in = self.follow(home, paper, paper.text)
        if paper.units:
            self.counts["slips by number entered"] += 1
            self.counts["of them, brought a missed change"] += is_in and home.customer.rejections > rejections
            if had_its_key and "Key change" not in paper.text.split("only if")[0] and is_in:
                self.check(home, home.customer.rejections == rejections, "was made to reject a token")
            if not is_in:
                is_in = self.complain(home, paper)
        if home.is_astray():
            self.check(home, home.wall_key in home.wrong_ends, "is on a key that nobody meant")
            self.visit(home)
        return is_in

    def is_excused(self, paper):
        if paper.excuse:
            self.counts["excused: " + paper.excuse] += 1
        return bool(paper.excuse)

    def complain(self, home, paper):
        if self.is_excused(paper):
            return False
        may_need_a_reprint = home.wall_key in paper.could_lack or home.was_led_back
        if not self.check(home, may_need_a_reprint, "rejected a slip by number"):
            return False
        self.counts["reprints"] += 1
        found = self.entries_of(paper)
        if not found:
            self.counts["excused: kept until the ledger was pruned"] += 1
            return False
        copy = self.call("desk", "POST", "/reprints", {"id": found[0]["id"]})
        is_in = self.follow(home, paper, copy["slip"]["text"])
        self.check(home, is_in or self.is_excused(paper), "rejected a reprint")
        return is_in

    def entries_of(self, paper):
        return self.call("desk", "POST", "/searches", {"text": paper.message_id})["entries"]

    def check(self, home, holds, what):
        if not holds:
            self.failures.append(f"day {self.day}: meter {home.drn} {what}; it took {home.story} of "
                                 f"{[(change.day, *change.start, *change.end) for change in home.changes]}")
        return holds

    # The tills

    def paper_by_number(self, home, text, keys, units, message_id, is_purchase):
        could_lack = home.keys_behind_presumed_changes(self.day)
        excuse = "sold under a wrong correction" if home.is_wrongly_corrected else None
        home.note_tokens(self.day, *keys, is_purchase)
        return Paper(text, keys[1], units, message_id, excuse, could_lack, len(home.changes),
                     home.was_last_misnamed)

    def sell_by_number(self, home):
        body = {"meterConfig": {"drn": home.drn}, "subclass": 0, "transferAmount": self.draw.randint(1, 999)}
        if self.chance(0.1):
            body["meterConfig"]["newConfig"] = {"toTi": self.draw.randint(1, 3)}
        reply = self.call("till", "POST", "/tokens/credit", body)
        if self.chance(0.1):  # as if the reply had been lost
            reply = self.call("till", "GET", f"/tokens?messageId={reply['messageId']}")
        self.note_issue(home, reply["tokens"])
        return self.paper_by_number(home, reply["slip"]["text"], keys_in(reply["tokens"]),
                                    body["transferAmount"], reply["messageId"], True)

    def sell_by_thrift(self, home):
        key = self.draw.choice(home.keys_had) if home.has_stale_vendor else home.key
        named = meter(drn=home.drn, sgc=SGC, krn=key.krn, ti=key.ti)
        if self.chance(0.1):
            named.newConfig = to(SGC, key.krn, self.draw.randint(1, 3))
        node = self.draw.choice(self.world.nodes)
        tokens = once_ready(lambda: node.thrift.credit(named))
        home.note_tokens(self.day, key, Key(tokens[-1].krn, tokens[-1].ti), True)
        self.note_issue(home, [vars(token) | {"newConfig": token.newConfig and vars(token.newConfig)}
                               for token in tokens])
        self.counts["Thrift sales"] += 1
        lines = [" ".join(textwrap.wrap(token.tokenDec, 4)) for token in tokens]
        return Paper("\n".join(["Enter these in one go:", *lines]), changes_before=len(home.changes),
                     has_wrong_key=home.was_last_misnamed)

    def confirm(self, home, paper):
        """The customer tells the till that the slip has gone in."""
        claim = self.draw.choice(({}, {"id": None}, {"tokenDec": None}))
        if "id" in claim:
            claim["id"] = self.entries_of(paper)[0]["id"]
        if "tokenDec" in claim:
            claim["tokenDec"] = tokens_on(paper.text)[-2:][0]
        if len(tokens_on(paper.text)) > 1:
            self.call("till", "POST", f"/meters/{home.drn}/confirm-key-change", claim)
            self.counts["confirmations"] += 1

    # The office

    def office_day(self, stride):
        if self.day == 0 or self.chance(0.1):
            self.old_lists.append({home: home.key for home in self.homes})
        for home in self.some(0.6, lambda home: home.is_wrongly_corrected):
            self.set_record(home, home.key)
        for home in self.some(stride / 1000, lambda home: home.has_record):
            self.correct_wrongly(home)
        for home in self.some(stride / 700, lambda home: home.has_record and not home.is_wrongly_corrected):
            self.call("admin", "DELETE", f"/meters/{home.drn}")
            home.has_record = False
        for work, share in (self.import_list, 0.25), (self.adopt, 0.15), (self.run_batch, 0.3):
            if self.chance(share) or work == self.import_list and self.day == 0:
                work()

    def set_record(self, home, key):
        self.call("admin", "PUT", f"/meters/{home.drn}", {"meterConfig": config(**key._asdict())})
        home.has_record, home.is_wrongly_corrected = True, key != home.key

    def correct_wrongly(self, home):
        self.set_record(home, Key(self.draw.randint(1, home.key.krn), self.draw.randint(1, 4)))
        self.counts["wrong corrections"] += home.is_wrongly_corrected
        self.receive(home, self.sell_by_number(home))

    def visit(self, home):
        """A technician reads the meter's key, and the office sets the record and its lists to it."""
        home.key, home.keys_had, home.changes, home.drawer = home.wall_key, [home.wall_key], [], []
        self.set_record(home, home.key)
        for keys in self.old_lists:  # a key that the meter never had would be a wrong correction
            keys[home] = home.key
        self.counts["visits"] += 1
        home.visits += 1

    def after_new_records(self, homes, is_adoption):
        """A new record can be no better than a caller who named a wrong key, so the office checks those."""
        for home in homes:
            if not home.has_record and (home.has_stale_vendor or is_adoption and home.was_last_misnamed):
                if key_of(self.call("admin", "GET", f"/meters/{home.drn}")["meterConfig"]) != home.key:
                    self.counts["records mended after a wrong key"] += 1
                    self.set_record(home, home.key)
            home.has_record = True

    def import_list(self):
        keys, homes = self.draw.choice(self.old_lists), self.some(0.3)[:ROWS_PER_LIST] or self.homes[:1]
        rows = "".join(f"{home.drn},{keys[home].krn},{keys[home].ti}\n" for home in homes)
        effects = self.call("admin", "POST", f"/meter-imports?sgc={SGC}&ea=11", "meter,krn,ti\n" + rows)
        self.counts["outdated rows"] += effects["outdated"]
        self.after_new_records(homes, False)

    def adopt(self):
        homes = [home for home in self.some(0.5, lambda home: not home.has_record)
                 if self.call("admin", "POST", "/meter-adoptions", {"drn": home.drn})["added"]]
        self.counts["adoptions"] += len(homes)
        self.after_new_records(homes, True)

    def run_batch(self):
        """Key changes, or free units. Half of the slips never reach their customers."""
        homes = self.some(0.3, lambda home: home.has_record)
        if not homes:
            return
        units = self.draw.choice((0, 50))
        work = ("--amount", units) if units else ("--key-change", "--to-ti", self.draw.randint(1, 3))
        file, out = self.world.folder / "list.csv", self.world.folder / f"slips-{self.day}.csv"
        file.write_text("meter\n" + "".join(f"{home.drn}\n" for home in homes))
        self.world.cli("batch", file, *work, "--slip", "--out", out)
        self.hand_out(homes, out, units)

    def hand_out(self, homes, out, units, purpose="sale"):
        with out.open(encoding="utf-8-sig", newline="") as rows:
            for home, row in zip(homes, csv.DictReader(rows), strict=True):
                tokens = self.call("admin", "GET", f"/tokens?messageId={row['message_id']}")["tokens"]
                self.note_issue(home, tokens, purpose)
                paper = self.paper_by_number(home, row["slip"], keys_in(tokens), units,
                                             row["message_id"], False)
                self.counts["batch rows"] += 1
                if self.chance(0.5):
                    self.enter(home, paper)
