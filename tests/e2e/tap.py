"""Stands between a node and a module's TCP port, notes each command, and can answer in the module's place."""
import contextlib
import os
import re
import socket
import socketserver
import threading
import tty

from bare_module import Wire, frame


class Tap:
    """`answer(request, ask)` gives the reply to a request. Both are without checksums."""

    def __init__(self, module, answer=None, after_reply=b""):
        self.answer = answer or (lambda request, ask: ask(request))
        self.after_reply = after_reply
        self.heard = []
        self.target = "127.0.0.1", module.port
        tap = self

        class Connection(socketserver.StreamRequestHandler):
            def handle(self):
                tap.relay(self.rfile, self.wfile)

        self.server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Connection)
        self.server.daemon_threads = True
        self.link = module.link.replace(module.place[1], f"127.0.0.1:{self.server.server_address[1]}")

    def relay(self, requests, replies):
        with (contextlib.suppress(OSError, AssertionError),  # either end may hang up
              socket.create_connection(self.target) as link, link.makefile("rwb", buffering=0) as stream):
            while True:
                request = Wire(requests).reply()
                self.heard.append(request)
                replies.write(frame(self.answer(request, Wire(stream).ask)) + self.after_reply)

    @contextlib.contextmanager
    def serial_link(self):
        """Another way in, on a pseudo-terminal, so that the node has the module to itself."""
        near, far = os.openpty()
        tty.setraw(far)
        with open(near, "r+b", buffering=0) as line:
            relaying = threading.Thread(target=self.relay, args=(line, line), daemon=True)
            relaying.start()
            try:
                yield f"serial:{os.ttyname(far)}?{self.link.partition('?')[2]}"
            finally:
                os.close(far)
                relaying.join(30)

    def headers(self, since=0):
        return [request[:5] for request in self.heard[since:]]

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=(0.02,)).start()
        return self

    def __exit__(self, *_):
        self.server.shutdown()
        self.server.server_close()


def refusing(sgc):
    """An `answer` that refuses to load the keys of this supply group."""
    return lambda request, ask: "SM!KL77" if re.match(rf"SM\?KL.*SGC0000{sgc}", request) else ask(request)


def replying(replies):
    """An `answer` that gives these replies to requests that start so. The dictionary may change later."""
    def answer(request, ask):
        found = [reply for start, reply in list(replies.items()) if request.startswith(start)]
        return found[0] if found else ask(request)
    return answer
