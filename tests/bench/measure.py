"""Measures the service, and what it is compared with, in one run on one cluster."""
import argparse
import os
import statistics

import earlier
import feed
import key_history
import links
import meters
import rates
import reports
import scale
import seal
import shares
import sign_ins
import upgrade
from program import scratch

PARTS = {"throughput": rates.throughput, "distant-database": rates.distant_database,
         "latency": rates.latency, "reconnect": rates.reconnect, "sign-ins": sign_ins.sign_ins,
         "busy-meter": scale.busy_meter, "connections": scale.idle_connections, "links": links.paced_links,
         "fair-shares": shares.fair_shares, "memory": scale.memory, "large-ledger": scale.large_ledger,
         "report": reports.months_report, "meters": meters.meter_records, "by-number": meters.selling,
         "sealing": seal.sealing, "verifying": seal.verifying, "feed": feed.feed,
         "ledger-import": feed.importing,
         "upgrade": upgrade.upgrade, "earlier": earlier.against_earlier,
         "earlier-by-number": key_history.by_number, "earlier-upgrade": key_history.upgrade}


class Run:
    def __init__(self, options):
        self.seconds = options.seconds
        self.rounds = options.rounds
        self.ledger_rows = options.ledger_rows
        self.earlier = options.earlier

    def in_turn(self, *measures, rounds=None):
        """Takes the measures round after round, so that a slow spell of the machine hits all."""
        return list(zip(*([measure() for measure in measures] for _ in range(rounds or self.rounds))))

    def compare(self, name, values, others, what):
        """Reports the median of the values, and the median and range of their ratios within a round."""
        ratios = sorted(value / other for value, other in zip(values, others))
        self.report(name, statistics.median(values),
                    f"{statistics.median(ratios):.2f} {what} ({ratios[0]:.2f} to {ratios[-1]:.2f})")

    @staticmethod
    def report(name, value, note=""):
        print(f"  {name:<58}{value:>12,.{0 if value >= 100 else 3}f}  {note}", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--seconds", type=int, default=5, help="for each measure")
    parser.add_argument("--rounds", type=int, default=5, help="of which the median is taken")
    parser.add_argument("--ledger-rows", type=int, default=10_000_000)
    parser.add_argument("--earlier", metavar="PROGRAM",
                        help="another build of stsvend, for the parts whose names begin with earlier")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    print(f"{os.cpu_count()} cores; medians of {options.rounds} rounds of {options.seconds} s")
    for name in options.parts or PARTS:
        print(name)
        with scratch(on_disk=True) as folder:
            PARTS[name](Run(options), folder)


if __name__ == "__main__":
    main()
