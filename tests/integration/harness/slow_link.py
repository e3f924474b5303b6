"""A relay on loopback that delays both directions and limits the rate towards the client."""

import contextlib
import queue
import socket
import threading
import time

SEGMENT = 1448


class SlowLink:
    """Clients connect to `port`. `carried` counts the bytes that they have been sent. `rate` is in
    bytes a second, and may be changed."""

    def __init__(self, lab, server_port, bits_per_second, round_trip=0.02):
        self.rate, self.delay = bits_per_second / 8, round_trip / 2
        self.carried = 0
        self._free_at = 0
        self._server_port = server_port
        self._sockets = [socket.create_server(("127.0.0.1", 0))]
        self.port = self._sockets[0].getsockname()[1]
        lab.callback(self._close)
        self._start(self._accept)

    def _close(self):
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    @staticmethod
    def _start(work, *arguments):
        def run():
            with contextlib.suppress(OSError):
                work(*arguments)
        threading.Thread(target=run, daemon=True).start()

    def _accept(self):
        while True:
            client, server = self._sockets[0].accept()[0], socket.socket()
            self._sockets += client, server
            # Otherwise loopback's buffers would hide the link from the server.
            server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16384)
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, SEGMENT)
            server.connect(("127.0.0.1", self._server_port))
            for source, sink in ((server, client), (client, server)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                on_the_way = queue.SimpleQueue()
                self._start(self._take, source, on_the_way, source is server)
                self._start(self._deliver, on_the_way, sink, source is server)

    def relay_udp(self, server_port):
        """Gives a port for one client's datagrams, which share the link."""
        outer, inner = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._sockets += outer, inner
        outer.bind(("127.0.0.1", 0))
        inner.connect(("127.0.0.1", server_port))
        client = None

        def take(source, on_the_way):
            nonlocal client
            try:
                while (received := source.recvfrom(2048))[0]:
                    data, sender = received
                    if source is outer:
                        client = sender
                    if source is outer or self._overflow() <= 0:
                        on_the_way.put((self._due(data, source is inner), data))
            finally:
                on_the_way.put(None)

        for source, send in ((outer, inner.send), (inner, lambda data: outer.sendto(data, client))):
            on_the_way = queue.SimpleQueue()
            self._start(take, source, on_the_way)
            self._start(self._carry, on_the_way, send, source is inner)
        return outer.getsockname()[1]

    def _due(self, data, limited):
        if not limited:
            return time.monotonic() + self.delay
        self._free_at = max(self._free_at, time.monotonic()) + len(data) / self.rate
        return self._free_at + self.delay

    def _overflow(self):
        """In seconds. The queue holds 100 ms, and at least 32 kB."""
        return self._free_at - time.monotonic() - max(0.1, 32e3 / self.rate)

    def _take(self, source, on_the_way, limited):
        try:
            while data := source.recv(max(SEGMENT, int(self.rate / 500))):
                on_the_way.put((self._due(data, limited), data))
                time.sleep(limited * max(0, self._overflow()))
        finally:
            on_the_way.put(None)

    def _carry(self, on_the_way, send, counted):
        for due, data in iter(on_the_way.get, None):
            time.sleep(max(0, due - time.monotonic()))
            send(data)
            self.carried += counted * len(data)

    def _deliver(self, on_the_way, sink, counted):
        self._carry(on_the_way, sink.sendall, counted)
        sink.shutdown(socket.SHUT_WR)
