"""The town with monthly grants, voids, a cut-over and a restore. Its books must account for every unit."""
import collections
import fractions

from api import SPECIAL_RESERVED
from books import await_positions, write_list
from rehearsal import SGC
from town import Town, keys_in

CUT_OVER_DAY, RESTORE_DAY = 150, 480
GRANT_UNITS, RESERVED_UNITS = 500, 70


class TownWithBooks(Town):
    """Until the cut-over, the service stands for the system that it replaces."""

    def __init__(self, world, seed, meters):
        super().__init__(world, seed, meters)
        self.credits = {}  # the units and the purpose of every credit token that was given out
        self.old_sales = []  # what the vending system knows of them, until the cut-over
        self.voided_units, self.month, self.is_cut_over, self.is_restored = 0, None, False, False
        self.feed = self.world.folder / "feed.jsonl"

    def play(self, stops_at_a_failure=False):
        super().play(stops_at_a_failure)
        with self.world.on_day(self.day):
            self.close_the_books()
        return self.failures

    def note_issue(self, home, tokens, purpose="sale"):
        *key_change, last = tokens
        if last["tokenClass"] == 0:
            self.credits[home.drn, last["tokenDec"]] = last["transferAmount"], purpose
        else:
            key_change, last = tokens, None
        if not self.is_cut_over:
            start, end = keys_in(tokens)
            self.old_sales.append(
                {"meter": home.drn, **start._asdict(), "time": self.world.now().isoformat(),
                 "purpose": purpose, "token": last and last["tokenDec"],
                 "key_change": " ".join(each["tokenDec"] for each in key_change)}
                | ({"to_krn": end.krn, "to_ti": end.ti} if key_change else {}))

    def play_day(self, stride):
        if self.day >= CUT_OVER_DAY and not self.is_cut_over:
            self.cut_over()
        self.office_day(stride)
        if self.is_cut_over:
            self.give_grants()
            self.void_a_sale()
        if self.day >= RESTORE_DAY and not self.is_restored:
            self.lose_a_day(stride)
        else:
            self.homes_day(stride)
        if self.is_cut_over:
            self.save_feed()

    def give_grants(self):
        """The list is run twice each month. A few meters collect a reserved token, and also twice."""
        month = f"{self.world.now():%Y-%m}"
        homes = [home for home in self.homes[::5] if home.has_record]
        if month == self.month or not homes:
            return
        self.month = month
        file = write_list(self.world.folder / "poor.csv", [{"meter": home.drn} for home in homes])
        for run in "first", "second":
            out = self.world.folder / f"grants-{month}-{run}.csv"
            self.world.cli("batch", file, "--amount", GRANT_UNITS, "--purpose", "grant", "--reference", month,
                           "--slip", "--out", out)
        self.hand_out(homes, out, GRANT_UNITS, "grant")
        self.counts["grants"] += len(homes)
        for home in self.some(0.05, lambda home: home.has_record):
            body = {"drn": home.drn, "subclass": 0, "transferAmount": RESERVED_UNITS, "purpose": "grant",
                    "flags": SPECIAL_RESERVED}
            for _ in range(2):
                reply = self.call("till", "POST", "/tokens/credit", body)
                paper = self.paper_by_number(home, reply["slip"]["text"], keys_in(reply["tokens"]),
                                             RESERVED_UNITS, reply["messageId"], False)
            self.note_issue(home, reply["tokens"], "grant")  # the other has other digits, and is thrown away
            self.counts["reserved tokens collected twice"] += 1
            self.receive(home, paper)

    def void_a_sale(self):
        entries = self.call("admin", "GET",
                            "/ledger?kind=Credit:Electricity&purpose=sale&limit=20")["entries"]
        for entry in entries:
            if "void" not in entry and self.chance(0.05):
                self.call("admin", "POST", f"/ledger/{entry['id']}/void", {"reason": "Reversed"})
                self.voided_units += entry["tokens"][-1]["transferAmount"]
                self.counts["voids"] += 1

    def cut_over(self):
        records = self.world.folder / "records.csv"
        records.write_text(self.world.cli("meters", "export"))
        self.world.start_anew()
        self.world.cli("meters", "import", records)
        sales = write_list(self.world.folder / "old.csv", self.old_sales)
        for _ in range(2):
            outcome = self.world.cli_json("ledger", "import", sales, "--sgc", SGC, "--ea", 11, "--source",
                                          "old")
            self.counts["sales taken over"] += outcome["added"]
            self.counts["key changes taken over"] += outcome["keyChanges"]
        self.is_cut_over = True

    def save_feed(self, *words):
        await_positions(self.world)
        self.world.cli("feed", "--out", self.feed, *words)

    def lose_a_day(self, stride):
        """The day's sales are lost with the database, and come back from the saved feed."""
        dump, visits = self.world.back_up(), {home: home.visits for home in self.homes}
        self.homes_day(max(stride, 30))
        self.save_feed()
        self.world.start_anew(dump)
        outcome = self.world.cli_json("ledger", "import", self.feed, "--source", "restored")
        self.counts.update({"sales put back": outcome["added"],
                            "key changes put back": outcome["keyChanges"]})
        for home in self.homes:
            if home.visits > visits[home]:
                self.set_record(home, home.key)
        older, self.feed, self.is_restored = self.feed, self.world.folder / "later.jsonl", True
        self.save_feed("--continue", older)

    def reported(self, figure, query=""):
        totals = self.call("admin", "GET", "/reports/sales?split=purpose&by=month" + query)["totals"]
        return collections.Counter({total["purpose"]: 10 * fractions.Fraction(total[figure])
                                    for total in totals if "amount" in total})

    def close_the_books(self):
        """A voided token still works, so it is added back."""
        taken = {(home.drn, token): units for home in self.homes for token, units in home.taken.items()}
        found = collections.Counter()
        for token, (units, purpose) in self.credits.items():
            found[purpose] += taken.pop(token, units)
        voided = self.reported("voided")
        booked = self.reported("net") + voided + self.reported("net", "&imported=true")
        self.counts["units taken"] = sum(home.credit for home in self.homes)
        self.counts["units never entered"] = int(booked.total()) - self.counts["units taken"]
        if booked != found or voided.total() != self.voided_units or taken:
            self.failures.append(f"the books have {booked} with {voided} voided, and the town {found} with "
                                 f"{self.voided_units}; the meters also took {taken}")
