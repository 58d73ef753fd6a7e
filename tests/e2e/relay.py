"""A TCP relay on loopback that cuts and delays on command. It is a process, so it waits for no test."""
import contextlib
import json
import re
import selectors
import socket
import subprocess
import sys

# Patterns for what a node sends. A Bind message of PostgreSQL's protocol begins with B.
FIRST_COMMIT = r"(?s)^B.*issueCreditToken"
SECOND_COMMIT = r"(?s)^B.*issued"
SYNC = b"S\0\0\0\4"
VEND = r"SM\?VC"


class Relay:
    """Connections to `port` go on to the target's port. For one thread at a time."""

    def __init__(self, target):
        self.process = subprocess.Popen([sys.executable, __file__, str(target)], stdin=subprocess.PIPE,
                                        stdout=subprocess.PIPE, text=True)
        self.port = int(self.process.stdout.readline())

    def command(self, *words):
        print(json.dumps(words), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def cut(self):
        """Closes every connection, and each new one until mend()."""
        self.command("cut")

    def stall(self):
        """Holds back all that clients send, even that they hang up, until mend()."""
        self.command("stall")

    def trap(self, pattern, action, then_stall=False):
        """The next message that matches meets with lose_request, lose_reply, hold_request or hold_reply;
        or with hold_sync, which lets all of a statement through but the Sync that ends it.
        With `then_stall`, nothing that clients send after that message gets through."""
        self.command("trap", pattern, action, then_stall)

    def has_sprung(self):
        return self.command("has_sprung")

    def held_ports(self):
        """The ports from which the target sees those connections come whose requests are held."""
        return self.command("held_ports")

    def mend(self):
        """Delivers what was held, even if its sender has gone, and relays faithfully again."""
        self.command("mend")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.communicate()


class End:
    """One of a relayed connection's two sockets."""

    def __init__(self, connection, is_client):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = connection
        self.is_client = is_client
        self.other = None
        self.fate = None  # of the next bytes from it: "lose" or "hold"


class Switchboard:
    def __init__(self, target):
        self.target = target
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.selector = selectors.DefaultSelector()
        self.ends = set()
        self.held = {}
        self.mend()

    def cut(self):
        self.is_cut = True
        for end in list(self.ends):
            self.close(end)

    def stall(self):
        self.is_stalled = True

    def trap(self, pattern, action, then_stall):
        self.pattern, self.action, self.sprung = re.compile(pattern.encode()), action, False
        self.then_stall = then_stall

    def has_sprung(self):
        return self.sprung

    def held_ports(self):
        return [end.other.socket.getsockname()[1] for end in self.held if end.is_client]

    def mend(self):
        self.is_cut = self.is_stalled = self.sprung = False
        self.pattern = None
        for end in self.ends:
            end.fate = None
        while self.held:
            end, data = self.held.popitem()
            self.selector.register(end.socket, selectors.EVENT_READ, end)
            self.forward(end, data)

    def accept(self):
        client = End(self.listener.accept()[0], True)
        try:
            if self.is_cut:
                raise ConnectionRefusedError
            server = End(socket.create_connection(("127.0.0.1", self.target)), False)
        except OSError:
            return client.socket.close()
        client.other, server.other = server, client
        for end in client, server:
            self.ends.add(end)
            self.selector.register(end.socket, selectors.EVENT_READ, end)

    def close(self, either):
        for end in self.ends & {either, either.other}:
            self.ends.remove(end)
            if self.held.pop(end, None) is None:
                self.selector.unregister(end.socket)
            end.socket.close()

    def forward(self, end, data):
        try:
            end.other.socket.sendall(data)
        except OSError:
            self.close(end)

    def receive(self, end):
        data = b""
        with contextlib.suppress(OSError):
            data = end.socket.recv(1 << 18)
        if self.pattern and end.is_client and self.pattern.search(data):
            fate, _, message = self.action.partition("_")
            (end.other if message == "reply" else end).fate = fate
            self.pattern = None
            self.is_stalled = self.is_stalled or self.then_stall
            if message == "sync" and data.endswith(SYNC):
                self.forward(end, data.removesuffix(SYNC))
                data = SYNC
        self.sprung = self.sprung or end.fate is not None
        if end not in self.ends:
            return
        if (data and end.fate == "hold") or (self.is_stalled and end.is_client):
            self.selector.unregister(end.socket)
            self.held[end] = data
        elif not data or end.fate == "lose":
            self.close(end)
        else:
            self.forward(end, data)

    def run(self):
        self.selector.register(self.listener, selectors.EVENT_READ)
        self.selector.register(sys.stdin, selectors.EVENT_READ)
        print(self.listener.getsockname()[1], flush=True)
        while True:
            for key, _ in self.selector.select():
                if key.data in self.ends:
                    self.receive(key.data)
                elif key.fileobj is self.listener:
                    self.accept()
                elif key.fileobj is sys.stdin:
                    if not (line := sys.stdin.readline()):
                        return
                    name, *arguments = json.loads(line)
                    print(json.dumps(getattr(self, name)(*arguments)), flush=True)


if __name__ == "__main__":
    Switchboard(int(sys.argv[1])).run()
