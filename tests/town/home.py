"""One customer and meter, and what the test knows of them without asking the service."""
import collections
import dataclasses

from customer import Customer
from rehearsal import SGC

PENDING_DAYS = 90

Key = collections.namedtuple("Key", "krn ti")


@dataclasses.dataclass
class Change:
    day: int
    start: Key
    end: Key
    days_bought: set = dataclasses.field(default_factory=set)

    def is_presumed(self, day):
        return day - self.day >= PENDING_DAYS and len(self.days_bought) >= 2


@dataclasses.dataclass
class Paper:
    """A slip in the customer's hand. Only a sale by number promises its `units`."""
    text: str
    key: Key = None
    units: int = 0
    message_id: str = None
    excuse: str = None
    could_lack: set = None  # the keys that lay behind a presumed change when it was sold
    changes_before: int = 0
    has_wrong_key: bool = False


class Home:
    def __init__(self, drn, street, draw):
        self.drn, self.street = drn, street
        self.key = self.wall_key = Key(1, draw.randint(1, 3))  # as last issued, and as the meter has it
        self.credit = self.misleadings = self.visits = 0
        self.taken = collections.Counter()  # the units that each token gave
        self.story = []  # each move of the meter's key, for a failure's report
        self.changes, self.drawer = [], []
        self.has_record = self.is_wrongly_corrected = self.was_led_back = False
        self.was_last_misnamed, self.wrong_ends = False, set()  # of tokens made under a wrong key
        self.buys_every = draw.choice((20, 40, 60, 150))
        self.loses, self.keeps = draw.choice((0, 0.2, 0.7)), draw.choice((0, 0.1, 0.4))
        self.has_stale_vendor = draw.random() < 0.1
        self.keys_had = [self.key]
        self.customer = Customer(self.keypad, lambda: draw.random() < 0.05)
        street.ask("new", drn, SGC, *self.key)

    def keypad(self, token, second):
        result, locked, krn, ti, credit = self.street.ask("enter", self.drn, token, second)
        if int(credit) != self.credit:
            self.taken[token] += int(credit) - self.credit
        self.wall_key, self.credit = Key(int(krn), int(ti)), int(credit)
        return result, int(locked)

    def note_tokens(self, day, start, end, is_purchase):
        """Only a change from the key that was last issued takes that on."""
        if is_purchase:
            for change in self.changes:
                if change.end == end and change.day < day:
                    change.days_bought.add(day)
        self.was_last_misnamed = start != self.key
        if start != self.key:
            self.wrong_ends.add(end)
        elif end != start:
            self.changes.append(Change(day, start, end))
            self.key = end
            self.keys_had.append(end)

    def keys_behind_presumed_changes(self, day):
        last = max((at for at, change in enumerate(self.changes) if change.is_presumed(day)), default=-1)
        return {change.start for change in self.changes[:last + 1]}

    def is_old(self, paper):
        """Whether the meter has been sent back to a key that it was on before this paper."""
        before = {change.start for change in self.changes[:paper.changes_before]}
        return any(change.end in before for change in self.changes[paper.changes_before:])

    def is_astray(self):
        """Whether the meter has taken a change that was made under a wrong key."""
        return self.wall_key != self.key and all(change.start != self.wall_key for change in self.changes)
