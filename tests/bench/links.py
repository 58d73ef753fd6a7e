"""Modules on pseudo-terminals paced at 9600 baud."""
import contextlib

from key_waits import measure_waits
from rates import durable_service, vends
from rehearsal import Module

BAUD = 9600
# The vend that `stsvend bench` causes and its reply, each with four digits of checksum and a CR.
EXCHANGE = ("SM?VCN9~P600727990000000000~N1~N11~N2~N0~H0064~H67FFFF~",
            "SM!VC00P" + 17 * "0" + "~P" + 20 * "0" + "~")
VEND_SECONDS = sum(len(message) + 5 for message in EXCHANGE) * 10 / BAUD


def rate_with(count, run, folder):
    folder.mkdir()
    with contextlib.ExitStack() as running:
        modules = [
            running.enter_context(Module(folder, f"m{n}", "--test-keys", "--baud", BAUD))
            for n in range(count)
        ]
        flags = [word for module in modules for word in ("--module", module.link)]
        return vends(running.enter_context(durable_service(folder, *flags)), run.seconds * run.rounds, 16)


def paced_links(run, folder):
    one, four = rate_with(1, run, folder / "one"), rate_with(4, run, folder / "four")
    run.report("one module, vends a second", one, f"its link is {one * VEND_SECONDS:.1%} busy with vending")
    run.report("four modules", four,
               f"{four / one:.2f} times; their links are {four / 4 * VEND_SECONDS:.1%} busy")
    for count in 120, 999:
        def report_load(node, sgc):
            rate = vends(node, run.seconds * run.rounds, 16, "--sgc", sgc, "--spend-allowance")
            # Its register's number is two digits longer.
            busy = rate * (VEND_SECONDS + 2 * 10 / BAUD)
            run.report(f"{count} keys: vends a second", rate, f"the link is {busy:.1%} busy with vending")

        measure_waits(run, folder / str(count), count, BAUD, report_load)
