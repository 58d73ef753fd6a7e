"""A relay on loopback that holds each of a client's messages for a millisecond. It runs as a process."""
import collections
import contextlib
import select
import socket
import subprocess
import sys
import time

DELAY_SECONDS = 0.001


@contextlib.contextmanager
def delayed(target):
    """Gives the port that leads to the target's."""
    with subprocess.Popen([sys.executable, __file__, str(target)], stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as process:
        yield int(process.stdout.readline())


def relay(target):
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    poller, ends, held = select.epoll(), {}, collections.deque()
    for file in listener, sys.stdin:
        poller.register(file, select.EPOLLIN)
    while True:
        # select() can wait for less than a millisecond, and epoll cannot.
        select.select([poller], [], [], max(held[0][0] - time.monotonic(), 0) if held else None)
        for number, _ in poller.poll(0):
            if number == sys.stdin.fileno():
                return
            if number == listener.fileno():
                client, server = listener.accept()[0], socket.create_connection(("127.0.0.1", target))
                for end, other in (client, server), (server, client):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    ends[end.fileno()] = end, other, end is client
                    poller.register(end, select.EPOLLIN)
            elif number in ends:
                end, other, is_client = ends[number]
                data = b""
                with contextlib.suppress(OSError):
                    data = end.recv(1 << 16)
                    if data and is_client:
                        held.append((time.monotonic() + DELAY_SECONDS, other, data))
                    elif data:
                        other.sendall(data)
                for each in () if data else (end, other):
                    del ends[each.fileno()]
                    each.close()
        while held and held[0][0] <= time.monotonic():
            _, other, data = held.popleft()
            with contextlib.suppress(OSError):
                other.sendall(data)


if __name__ == "__main__":
    relay(int(sys.argv[1]))
