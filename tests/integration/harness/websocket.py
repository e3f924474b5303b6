"""A small WebSocket and HTTP client that shares nothing with the library."""

import base64
import collections
import hashlib
import http.client
import os
import struct

from .rfb import connect

CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG = 0, 1, 2, 8, 9, 10
KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"

Response = collections.namedtuple("Response", "status headers body")


def frame(payload, opcode=BINARY, fin=True, reserved=0, masked=True, length=None):
    length = len(payload) if length is None else length
    mask_bit = 0x80 if masked else 0
    head = bytes([fin << 7 | reserved << 4 | opcode]) + (
        struct.pack(">B", mask_bit | length) if length < 126 else
        struct.pack(">BH", mask_bit | 126, length) if length < 1 << 16 else
        struct.pack(">BQ", mask_bit | 127, length))
    if not masked:
        return head + payload
    key = os.urandom(4)
    pad = (key * (len(payload) // 4 + 1))[:len(payload)]
    mixed = int.from_bytes(payload, "big") ^ int.from_bytes(pad, "big")
    return head + key + mixed.to_bytes(len(payload), "big")


def request_head(port, target, headers=None, method="GET"):
    """A header whose value is None is left out."""
    named = {name.lower(): (name, value)
             for name, value in {"Host": f"127.0.0.1:{port}", **(headers or {})}.items()}
    lines = [f"{name}: {value}" for name, value in named.values() if value is not None]
    return "\r\n".join([f"{method} {target} HTTP/1.1", *lines, "", ""]).encode()


def read_response(reader, with_body=True):
    status = int(reader.readline().split()[1])
    headers = http.client.parse_headers(reader)
    length = int(headers.get("Content-Length", 0)) if with_body else 0
    return Response(status, headers, reader.read(length))


def _open(port, tls):
    stream = connect(port)
    return tls.wrap_socket(stream, server_hostname="127.0.0.1") if tls else stream


def fetch(port, target, headers=None, method="GET", tls=None):
    with _open(port, tls) as stream, stream.makefile("rb") as reader:
        stream.sendall(request_head(port, target, headers, method))
        return read_response(reader, method != "HEAD")


class WebSocket:
    """Asks for the upgrade, and keeps the `response`. After a 101 it is a stream for `rfb.Client`.

    `tls` is an `ssl.SSLContext`. `early` is sent in the same write as the request.
    """

    def __init__(self, port, target="/websockify", headers=None, tls=None, early=b""):
        self.socket = _open(port, tls)
        self._reader = self.socket.makefile("rb")
        self._data = memoryview(b"")
        self.pongs = []
        self.closure = None  # The code and the reason, once a Close has come.
        key = base64.b64encode(os.urandom(16)).decode()
        self.socket.sendall(request_head(port, target, {
            "Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Key": key,
            "Sec-WebSocket-Version": "13", **(headers or {})}) + early)
        self.response = read_response(self._reader)
        self.expected_accept = base64.b64encode(
            hashlib.sha1((key + KEY_SUFFIX).encode()).digest()).decode()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._reader.close()
        self.socket.close()

    def sendall(self, data):
        assert self.response.status == 101, self.response
        self.socket.sendall(frame(data))

    def recv(self, count):
        assert self.response.status == 101, self.response
        while not self._data and not self.closure:
            opcode, payload = self.read_frame()
            if opcode == PING:
                self.socket.sendall(frame(payload, PONG))
            elif opcode == PONG:
                self.pongs.append(payload)
            elif opcode == CLOSE:
                code = int.from_bytes(payload[:2], "big") if payload else None
                self.closure = code, payload[2:].decode()
            else:
                assert opcode == BINARY
                self._data, self.message_size = memoryview(payload), len(payload)
        data, self._data = self._data[:count], self._data[count:]
        return bytes(data)

    def read_frame(self):
        first, length = self._read(2)
        assert first >> 4 == 8 and length < 128, "a server's frame is whole and has no mask"
        if length >= 126:
            length = int.from_bytes(self._read(2 if length == 126 else 8), "big")
        return first & 15, self._read(length)

    def wait_for_close(self):
        """Skips data up to the Close frame, and sees that the connection then ends."""
        while self.recv(1 << 20):
            pass
        assert self._reader.read(1) == b""
        return self.closure

    def _read(self, count):
        data = self._reader.read(count)
        if len(data) < count:
            raise EOFError("the connection ended with no Close frame")
        return data
