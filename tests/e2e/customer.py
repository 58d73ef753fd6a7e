"""A customer who knows nothing of keys, and does only what a slip's text says."""
import re

TOKEN = re.compile(r"\d{4}( \d{4}){4}")
TAKEN = "Accept", "1stKCT", "2ndKCT", "3rdKCT", "4thKCT"
A_PAUSE_SECONDS = 600
A_MISTYPED_TOKEN = f"{3 << 27:020}"  # of the reserved class, which no meter takes even by chance


def parts_of(text):
    """Each line of words, with the tokens below it."""
    parts = []
    for line in text.splitlines():
        if TOKEN.fullmatch(line):
            parts[-1][1].append(line.replace(" ", ""))
        elif line:
            parts.append((line, []))
    return parts


def tokens_on(text):
    return [token for _, tokens in parts_of(text) for token in tokens]


class Customer:
    """`keypad(token, second)` gives the meter's result, and the seconds for which it is then locked."""

    def __init__(self, keypad, mistypes=lambda: False):
        self.keypad, self.mistypes = keypad, mistypes
        self.second = 2_000_000_000
        self.locked_until = self.rejections = self.longest_lock = 0

    def type(self, token, waits):
        if waits:
            self.second = max(self.second, self.locked_until)
        self.second += 5
        result, locked = self.keypad(token, self.second)
        self.locked_until, self.longest_lock = self.second + locked, max(self.longest_lock, locked)
        self.rejections += result not in TAKEN
        return result in TAKEN

    def follow(self, text, enter_unused=lambda: None):
        """Returns whether the meter took the last token that was tried."""
        self.second += 86400
        parts, told, is_taken = parts_of(text), "", False
        for at, (words, tokens) in enumerate(parts):
            if "only if it is rejected" in words:
                if is_taken or ("retype it once" in words and self.enter(parts[at - 1][1], told + words)):
                    return True
            told += words
            if len(tokens) > 1 and "unused tokens" in told:
                enter_unused()
            if tokens:
                is_taken = self.enter(tokens, told)
        return is_taken

    def enter(self, tokens, told):
        waits, is_taken = "locks, wait" in told, False
        for token in tokens:
            if len(tokens) > 1 and "in one go" not in told:
                self.second += A_PAUSE_SECONDS
            # Only one who has been told to retype is let slip, since nothing else could help.
            retypes = "If a token is rejected, retype it once" in told
            typed = A_MISTYPED_TOKEN if retypes and self.mistypes() else token
            is_taken = self.type(typed, waits) or retypes and self.type(token, waits)
            if not is_taken and "skip its set" in told:
                break
        return is_taken
