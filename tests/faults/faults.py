"""The faults. Each is mended before it returns, and takes its choices from `draw`, a seeded generator."""
import datetime
import signal
import time

from api import Thrift
from clocks import DAY, MINUTE, YEAR
from counted import await_trouble
from relay import FIRST_COMMIT, SECOND_COMMIT, VEND
from rig import DATABASE_TIMEOUT_SECONDS, MODULE_TIMEOUT_SECONDS
from program import wait_until


def spring(link, pattern, action):
    link.trap(pattern, action)
    wait_until(link.has_sprung, 120)


def either_commit(draw):
    return draw.choice([FIRST_COMMIT, SECOND_COMMIT])


def kill_node(trial, node, draw):
    node.stop(kill=True)
    time.sleep(draw.uniform(0, 0.3))
    node.start()


def kill_node_at_commit(trial, node, draw):
    spring(node.database_link, either_commit(draw), draw.choice(["hold_request", "hold_reply"]))
    node.stop(kill=True)
    time.sleep(draw.uniform(0, 0.3))
    node.database_link.mend()
    node.start()


def stop_node(trial, node, draw):
    node.stop()
    node.start()


def crash_database(trial, node, draw):
    trial.rig.cluster.crash()
    trial.rig.cluster.start()


def crash_database_at_commit(trial, node, draw):
    spring(node.database_link, either_commit(draw), "hold_reply")
    trial.rig.cluster.crash()
    node.database_link.cut()
    node.database_link.mend()
    trial.rig.cluster.start()


def lose_commit(trial, node, draw):
    for pattern in FIRST_COMMIT, SECOND_COMMIT:
        spring(node.database_link, pattern, draw.choice(["lose_request", "lose_reply"]))
    node.database_link.mend()


def delay_commit(trial, node, draw):
    """Past the time-out, so that it may come after the node has given up or tried again."""
    spring(node.database_link, either_commit(draw), draw.choice(["hold_request", "hold_reply"]))
    time.sleep(DATABASE_TIMEOUT_SECONDS + draw.uniform(0.5, 0.8))
    node.database_link.mend()


def cut_database_link(trial, node, draw):
    """At times for so long that the other node takes this one for dead."""
    spring(node.database_link, SECOND_COMMIT, draw.choice(["hold_request", "hold_reply"]))
    node.database_link.cut()
    time.sleep(draw.uniform(0, DATABASE_TIMEOUT_SECONDS + 0.5))
    node.database_link.mend()


def silence_commit(trial, node, draw):
    """The statement arrives without its Sync, and the backend hears no more until the node has given up."""
    spring(node.database_link, either_commit(draw), "hold_sync")
    time.sleep(DATABASE_TIMEOUT_SECONDS + draw.uniform(0.5, 0.8))
    node.database_link.mend()


def silence_link(trial, node, draw):
    """The same for all of a node's connections; at times until the other node takes it for dead."""
    spring(node.database_link, either_commit(draw), "hold_sync")
    node.database_link.stall()
    time.sleep(18 if draw.random() < 0.1 else draw.uniform(0.5, 4))
    node.database_link.mend()


def remove_standby(trial, node, draw):
    trial.rig.standby.crash()
    time.sleep(draw.uniform(0, 2 * DATABASE_TIMEOUT_SECONDS))
    trial.rig.standby.start()


def make_database_read_only(trial, node, draw):
    with trial.rig.cluster.setting("default_transaction_read_only", "on"):
        time.sleep(draw.uniform(0.1, 2))


def jump(clock, offsets, draw):
    """Often for long enough that the background jobs meet it."""
    clock.set(draw.choice(offsets))
    time.sleep(draw.uniform(0.1, 3))
    clock.set(0)


def jump_database_clock(trial, node, draw):
    jump(trial.rig.clock, [120 * DAY, 55 * DAY, 20 * YEAR, -30 * DAY, 2, -2], draw)


def jump_node_clock(trial, node, draw):
    jump(node.clock, [4 * MINUTE, -10 * MINUTE, 6 * DAY, 9 * YEAR, -YEAR], draw)


def step_database_clock_back(trial, node, draw):
    """By so little that selling goes on."""
    trial.rig.clock.set(-5)
    trial.await_sales(0)
    trial.rig.clock.set(0)


def dip_database_clock_at_commit(trial, node, draw):
    spring(node.database_link, either_commit(draw), "hold_request")
    trial.selling.deepest_dip_seconds = 5 * MINUTE
    trial.rig.clock.set(-5 * MINUTE)
    node.database_link.mend()
    time.sleep(draw.uniform(0.05, 0.3))
    trial.rig.clock.set(0)


def sign_in_an_hour_behind(trial, node, draw):
    trial.rig.clock.set(-60 * MINUTE)
    node.service.https()
    node.stop()
    trial.rig.clock.set(0)
    node.start()


def set_host_clock_back(trial, node, draw):
    """The node's and the database's, until the ledger has a refusal of that date."""
    def refusals():
        return trial.rig.sql("SELECT count(*) FROM results WHERE request < first_id_at(%s)", long_ago)[0][0]

    long_ago = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=399)
    before, trial.selling.has_met_wrong_dates = refusals(), True
    trial.rig.clock.set(-400 * DAY)
    await_trouble(node.service, "clock")  # so that no sale which was planned before gets that date
    node.clock.set(-400 * DAY)
    wait_until(lambda: refusals() > before, 120)
    for clock in node.clock, trial.rig.clock:
        clock.set(0)


def hang_up(trial, node, draw):
    jobs = trial.clients.hang_up(node)
    # ECacheMiss cannot speak for a request that is still in the network. These have been read by now.
    Thrift(node.service.settings).stub.ping(100, "")
    for job in jobs:
        trial.selling.lost(job)


def hang_up_on_stalled_node(trial, node, draw):
    """The clients give up, and fetch from the other node, while their requests wait for the database.
    The held requests may all be of the user who resends, so it goes on until a fetch has missed."""
    def stall_and_hang_up():
        spring(node.database_link, FIRST_COMMIT, "hold_request")
        hang_up(trial, node, draw)
        time.sleep(draw.uniform(0.2, 0.6))
        node.database_link.mend()
        return trial.selling.counts["ECacheMiss"] > misses

    misses = trial.selling.counts["ECacheMiss"]
    wait_until(stall_and_hang_up, 120)


def lose_module_frame(trial, node, draw):
    link = draw.choice(node.module_links)
    spring(link, VEND, draw.choice(["lose_request", "lose_reply"]))
    link.mend()


def delay_module_frame(trial, node, draw):
    """Past the time-out, so that the reply comes when the node awaits another."""
    link = draw.choice(node.module_links)
    spring(link, VEND, draw.choice(["hold_request", "hold_reply"]))
    time.sleep(MODULE_TIMEOUT_SECONDS * draw.uniform(1.1, 1.9))
    link.mend()


def freeze_module(trial, node, draw):
    process = draw.choice(trial.rig.modules).process
    process.send_signal(signal.SIGSTOP)
    time.sleep(MODULE_TIMEOUT_SECONDS * draw.uniform(1.1, 3))
    process.send_signal(signal.SIGCONT)


FAULTS = [kill_node, kill_node_at_commit, stop_node, crash_database, crash_database_at_commit, lose_commit,
          delay_commit, cut_database_link, hang_up, hang_up_on_stalled_node, lose_module_frame,
          delay_module_frame, freeze_module, silence_commit, silence_link, remove_standby,
          make_database_read_only, jump_database_clock, jump_node_clock, step_database_clock_back,
          dip_database_clock_at_commit, sign_in_an_hour_behind, set_host_clock_back]


def schedule(draw, count, kinds):
    """Every kind once, in a drawn order, and then again."""
    rounds = [draw.sample(kinds, len(kinds)) for _ in range(0, count, len(kinds))]
    return [fault for each in rounds for fault in each][:count]
