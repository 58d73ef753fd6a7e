"""Vends on two nodes through faults, and checks that no token is lost or repeated."""
import argparse
import collections
import gc
import pathlib
import random
import sys
import time

sys.path.append(str(pathlib.Path(__file__).resolve().parents[1] / "e2e"))

from program import scratch  # noqa: E402
from rig import Rig  # noqa: E402
from trial import Trial  # noqa: E402


def main():
    parser = argparse.ArgumentParser("python3 tests/faults", description=__doc__)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--vends", type=int, default=50_000, help="at least; the licences cover 2,000,000")
    parser.add_argument("--faults", type=int, default=38)
    parser.add_argument("--fetch-every", type=int, default=1, metavar="N",
                        help="fetch only each Nth sale afterwards; all are compared with the ledger")
    options = parser.parse_args()
    began = time.monotonic()

    def say(text):
        print(f"{time.monotonic() - began:6.1f} s  {text}", flush=True)

    say(f"seed {options.seed}")
    gc.disable()  # it would walk a million sales again and again
    with scratch(on_disk=True) as folder, Rig(folder) as rig:
        trial = Trial(rig.build(with_standby=True), options.seed, options.vends, say)
        violations = trial.run(options.faults, fetch_every=options.fetch_every)
        for name, count in trial.figures().items():
            print(f"{count:>12,}  {name}")
    for _, sentence in violations[:20]:
        print(sentence)
    say(f"FAILED: {dict(collections.Counter(word for word, _ in violations))}" if violations else "passed")
    return 1 if violations else 0


sys.exit(main())
