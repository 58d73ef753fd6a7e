"""Many connections to both nodes, each with one call at a time, on one thread."""
import collections
import queue
import selectors
import ssl
import time

from api import open_tls
from sales import decode

CONNECTIONS_PER_NODE = 48
PAUSE_SECONDS = 0.1


class Line:
    def __init__(self, node):
        self.node = node
        self.socket = None
        self.job = None
        self.received = b""


class Clients:
    """Does the jobs of a Work, as in work.py."""

    def __init__(self, nodes):
        self.lines = [Line(node) for _ in range(CONNECTIONS_PER_NODE) for node in nodes]
        self.selector = selectors.DefaultSelector()
        self.idle = collections.deque(self.lines)
        self.pausing = collections.deque()
        self.heard = lambda node, job, answer: None
        self.errands = queue.SimpleQueue()
        self.contexts = {node: ssl.create_default_context(cafile=node.service.settings["ca_file"])
                         for node in nodes}

    def run(self, work):
        """Until there is no job left, and none under way."""
        self.work = work
        heard_at = time.monotonic()
        while self.start_jobs() or not work.is_done() or any(line.job for line in self.lines):
            for key, _ in self.selector.select(0.01):
                self.receive(key.data)
                heard_at = time.monotonic()
            assert time.monotonic() < heard_at + 200, "the nodes have stopped answering"
            while not self.errands.empty():
                errand, results = self.errands.get()
                results.put(errand())

    def hang_up(self, node):
        """For another thread. Closes the connections to a node, and returns the jobs that were on them."""
        results = queue.SimpleQueue()
        self.errands.put((lambda: [self.drop(line) for line in self.lines if line.node is node and line.job],
                          results))
        return results.get(timeout=60)

    def start_jobs(self):
        while self.pausing and self.pausing[0][0] < time.monotonic():
            self.idle.append(self.pausing.popleft()[1])
        started = False
        while self.idle and (job := self.work.next_job()):
            started = True
            while self.idle and not self.connect(self.idle[0]):
                self.pause(self.idle.popleft())
            if not self.idle:
                self.work.put_back(job)
                break
            line = self.idle.popleft()
            line.job = job
            try:
                line.socket.sendall(self.work.frame(job))
            except OSError:
                self.work.lost(self.drop(line))
        return started

    def connect(self, line):
        if not line.socket and (service := line.node.service):
            try:
                line.socket = open_tls(service.settings, context=self.contexts[line.node])
            except OSError:
                return False
            line.socket.setblocking(False)
            self.selector.register(line.socket, selectors.EVENT_READ, line)
        return line.socket is not None

    def receive(self, line):
        try:
            data = line.socket.recv(1 << 16)
        except ssl.SSLWantReadError:
            return
        except OSError:
            data = b""
        if not data:
            if job := self.drop(line):
                self.work.lost(job)
            return
        line.received += data
        if len(line.received) < 4 + int.from_bytes(line.received[:4], "big"):
            return
        job, reply, line.job, line.received = line.job, line.received, None, b""
        answer = decode(reply)
        self.heard(line.node, job, answer)
        if self.work.answered(job, answer):
            self.idle.append(line)
        else:
            self.pause(line)

    def pause(self, line):
        self.pausing.append((time.monotonic() + PAUSE_SECONDS, line))

    def drop(self, line):
        self.selector.unregister(line.socket)
        line.socket.close()
        job, line.socket, line.job, line.received = line.job, None, None, b""
        if job:
            self.pause(line)
        return job

    def close(self):
        for line in self.lines:
            if line.socket:
                self.drop(line)
        self.selector.close()
