"""Wrong clocks for single processes, by libfaketime."""
import glob

(LIBRARY,) = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
MINUTE, DAY, YEAR = 60, 86400, 365 * 86400


class Clock:
    """The time of day of each process that is started with `env`. Its stopwatch stays true."""

    def __init__(self, file, offset=0):
        self.file = file
        self.env = {"LD_PRELOAD": LIBRARY, "FAKETIME_TIMESTAMP_FILE": str(file), "FAKETIME_NO_CACHE": "1",
                    "FAKETIME_DONT_FAKE_MONOTONIC": "1", "FAKETIME_FORCE_MONOTONIC_FIX": "0",
                    "FAKETIME_DISABLE_SHM": "1", "NO_FAKE_STAT": "1"}
        self.set(offset)

    def set(self, seconds_ahead):
        draft = self.file.with_suffix(".draft")
        draft.write_text(f"{seconds_ahead:+}\n")
        draft.chmod(0o644)
        draft.replace(self.file)
