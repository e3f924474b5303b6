"""A TCP relay on loopback that delays both directions and limits the rate towards the client."""

import contextlib
import queue
import socket
import threading
import time

SEGMENT = 1448


class SlowLink:
    """Clients connect to `port`. `carried` counts the bytes that they have been sent."""

    def __init__(self, lab, server_port, bits_per_second, round_trip=0.02):
        self.rate, self.delay = bits_per_second / 8, round_trip / 2
        self.carried = 0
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

    def _take(self, source, on_the_way, limited):
        free_at = 0
        try:
            while data := source.recv(max(SEGMENT, int(self.rate / 500))):
                free_at = max(free_at, time.monotonic()) + limited * len(data) / self.rate
                on_the_way.put((free_at + self.delay, data))
                # The queue holds 100 ms, and at least 32 kB.
                time.sleep(max(0, free_at - time.monotonic() - max(0.1, 32e3 / self.rate)))
        finally:
            on_the_way.put(None)

    def _deliver(self, on_the_way, sink, counted):
        for due, data in iter(on_the_way.get, None):
            time.sleep(max(0, due - time.monotonic()))
            sink.sendall(data)
            self.carried += counted * len(data)
        sink.shutdown(socket.SHUT_WR)
