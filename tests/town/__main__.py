"""Plays a town of any size: /usr/bin/python3 tests/town --meters 10000"""
import argparse
import pathlib
import sys

sys.path.append(str(pathlib.Path(__file__).resolve().parents[1] / "e2e"))

from accounts import TownWithBooks  # noqa: E402
from program import scratch  # noqa: E402
from world import open_world  # noqa: E402

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--meters", type=int, default=200)
options = parser.parse_args()

with scratch() as folder, open_world(folder) as world:
    town = TownWithBooks(world, options.seed, options.meters)
    failures = town.play()
    town.counts["longest lock, s"] = max(home.customer.longest_lock for home in town.homes)
for name, count in sorted(town.counts.items()):
    print(f"{count:>10,}  {name}")
print(*failures[:20], f"{len(failures)} failures", sep="\n")
sys.exit(bool(failures))
