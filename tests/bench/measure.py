"""Measures the service, and what it is compared with, in one run on one cluster."""
import argparse
import os
import statistics

import links
import rates
import scale
from program import scratch

PARTS = {"throughput": rates.throughput, "latency": rates.latency, "reconnect": rates.reconnect,
         "busy-meter": scale.busy_meter, "connections": scale.idle_connections, "links": links.paced_links,
         "memory": scale.memory, "large-ledger": scale.large_ledger}


class Run:
    def __init__(self, options):
        self.seconds = options.seconds
        self.rounds = options.rounds
        self.ledger_rows = options.ledger_rows

    def medians(self, *measures):
        """Takes the measures in turn, round after round, so that a slow spell of the machine hits all."""
        rounds = [[measure() for measure in measures] for _ in range(self.rounds)]
        return [statistics.median(values) for values in zip(*rounds)]

    @staticmethod
    def report(name, value, note=""):
        print(f"  {name:<58}{value:>12,.{0 if value >= 100 else 3}f}  {note}", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seconds", type=int, default=10, help="for each measure")
    parser.add_argument("--rounds", type=int, default=3, help="of which the median is taken")
    parser.add_argument("--ledger-rows", type=int, default=10_000_000)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    print(f"{os.cpu_count()} cores; medians of {options.rounds} rounds of {options.seconds} s")
    for name in options.parts or PARTS:
        print(name)
        with scratch() as folder:
            PARTS[name](Run(options), folder)


if __name__ == "__main__":
    main()
