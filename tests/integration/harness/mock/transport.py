"""The mock's bytes: over TCP, or in WebSocket frames."""

import base64
import contextlib
import hashlib
import socket
import struct
import threading


class HangUp(Exception):
    """Ends a connection. Faults prefer it to silence, which would cost a timeout each."""


def hang_up_if(condition):
    if condition:
        raise HangUp


class Plain:
    def __init__(self, connection, faults):
        self.connection = connection
        self.faults = faults
        self.unread = b""
        self.lock = threading.Lock()

    def open(self):
        pass

    def receive(self):
        data = self.connection.recv(1 << 20)
        hang_up_if(not data)
        return data

    def read(self, count):
        while len(self.unread) < count:
            self.unread += self.receive()
        data, self.unread = self.unread[:count], self.unread[count:]
        return data

    def unpack(self, layout):
        return struct.unpack(">" + layout, self.read(struct.calcsize(">" + layout)))

    def write(self, data):
        with self.lock:
            self.connection.sendall(data)

    def pack(self, layout, *values):
        self.write(struct.pack(">" + layout, *values))

    def start_tls(self, context):
        self.connection = context.wrap_socket(self.connection, server_side=True)

    def end_output(self):
        with contextlib.suppress(OSError):
            self.connection.shutdown(socket.SHUT_WR)

    def close(self):
        """Reads to the end first, or a reset could overtake the last bytes."""
        self.end_output()
        with contextlib.suppress(OSError), self.connection:
            while self.connection.recv(1 << 20):
                pass


class WebSocket(Plain):
    """`receive` gives one frame's payload, so the client's writes are never merged."""

    def __init__(self, connection, faults):
        super().__init__(connection, faults)
        self.raw = Plain(connection, faults)
        self.within_message = False
        self.frames = 0

    def segments(self):
        """The kernel counts those with data as they come, however late we read them."""
        info = self.connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 156)
        return struct.unpack_from("I", info, 152)[0]

    def breaks(self, name):
        return f"websocket.{name}" in self.faults

    def open(self):
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            head += self.raw.read(1)
        lines = head.decode().split("\r\n")[1:-2]
        headers = {name.lower(): value for name, value in (line.split(": ", 1) for line in lines)}
        if headers["sec-websocket-version"] != "13":
            known = [] if self.breaks("upgrade.unknown-version") else ["Sec-WebSocket-Version: 13"]
            self.refuse(426, *known)
        if ("sec-websocket-key" not in headers and not self.breaks("upgrade.no-key")
                or len(headers.get("sec-websocket-key", "=" * 24)) != 24
                and not self.breaks("upgrade.short-key")
                or "Upgrade" not in headers["connection"]
                and not self.breaks("upgrade.no-connection")
                or self.breaks("upgrade.value-case") and headers["upgrade"] != "websocket"
                or self.breaks("upgrade.lower-case") and b"Upgrade:" not in head
                or self.breaks("upgrade.connection-list") and headers["connection"] != "Upgrade"
                or self.breaks("upgrade.no-protocol") and "sec-websocket-protocol" not in headers):
            self.refuse(400)

        key = headers.get("sec-websocket-key", "")
        key += "" if self.breaks("upgrade.accept") else "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
        accept = base64.b64encode(hashlib.sha1(key.encode()).digest()).decode()
        reply = ["Upgrade: websocket", "Connection: Upgrade", f"Sec-WebSocket-Accept: {accept}"]
        offered = headers.get("sec-websocket-protocol")
        if offered or self.breaks("upgrade.unoffered-protocol"):
            chosen = offered if self.breaks("upgrade.protocol-list") else "binary"
            reply.append(f"Sec-WebSocket-Protocol: {chosen}")
        if self.breaks("upgrade.unknown-extension") and "sec-websocket-extensions" in headers:
            reply.append(f"Sec-WebSocket-Extensions: {headers['sec-websocket-extensions']}")
        self.respond(101, *reply)

    def respond(self, status, *headers):
        self.raw.write("\r\n".join([f"HTTP/1.1 {status} Mock", *headers, "", ""]).encode())

    def refuse(self, status, *headers):
        self.respond(status, *headers)
        raise HangUp

    def write(self, data, opcode=2):
        if len(data) < 126:
            length = bytes([len(data)])
        elif len(data) < 65536:
            length = struct.pack(">BH", 126, len(data))
        else:
            length = struct.pack(">BQ", 127, len(data))
        self.raw.write(bytes([0x80 | opcode]) + length + data)

    def close_with(self, code):
        self.write(struct.pack(">H", code), opcode=8)
        raise HangUp

    def reject(self, name, condition):
        if condition and not self.breaks(f"bad-frame.{name}.ends"):
            self.close_with(1011 if self.breaks(f"bad-frame.{name}.code") else 1002)

    def read_frame(self):
        first, = self.raw.read(1)
        second, = self.raw.read(1)
        length = second & 0x7F
        hang_up_if(self.breaks("frame.16-bit-length") and length == 126
                   or self.breaks("frame.64-bit-length") and length == 127)
        if length > 125:
            length, = self.raw.unpack("H" if length == 126 else "Q")
        mask = self.raw.read(4) if second & 0x80 else bytes(4)
        payload = bytes(byte ^ mask[i % 4] for i, byte in enumerate(self.raw.read(length)))
        self.frames += 1
        hang_up_if(self.breaks("frame.single-bytes") and self.segments() > self.frames + 8)
        hang_up_if(self.breaks("frame.many") and len(self.raw.unread) > 200)
        self.reject("unmasked", not second & 0x80)
        self.reject("compressed", first & 0x40)
        self.reject("reserved-bit", first & 0x30)
        return bool(first & 0x80), first & 0x0F, payload

    def receive(self):
        while True:
            fin, opcode, payload = self.read_frame()
            self.reject("reserved-opcode", 2 < opcode < 8)
            self.reject("reserved-control", opcode > 10)
            if opcode in (0, 2):
                self.reject("stray-continuation", opcode == 0 and not self.within_message)
                self.reject("interleaved", opcode == 2 and self.within_message)
                hang_up_if(self.breaks("frame.fragments") and not fin
                           or self.breaks("frame.empty") and not payload)
                self.within_message = not fin
                return payload
            if opcode == 8:
                self.answer_close(payload)
            elif opcode == 9:
                self.answer_ping(fin, payload)
            hang_up_if(opcode == 10 and self.breaks("ping.unasked-pong"))

    def answer_ping(self, fin, payload):
        self.reject("fragmented-ping", not fin)
        self.reject("long-ping", len(payload) > 125)
        hang_up_if(self.breaks("ping.between-fragments") and self.within_message)
        if self.breaks("ping.followed"):
            payload += self.raw.unread
        fault = {0: "ping.empty", 125: "ping.longest"}.get(len(payload), "ping.payload")
        self.write(b"?" if self.breaks(fault) else payload, opcode=10)

    def answer_close(self, payload):
        hang_up_if(self.breaks("close.handshake") or self.breaks("close.empty") and not payload)
        if self.breaks("close.ends-connection") and payload == struct.pack(">H", 1000):
            self.write(b"", opcode=8)
            self.raw.read(1)
        if len(payload) == 1:
            self.close_with(1000 if self.breaks("close.half-a-code") else 1002)
        if b"" < payload[:2] < struct.pack(">H", 1000) and not self.breaks("close.invalid-code"):
            self.close_with(1002)
        is_utf8 = payload[2:].decode(errors="ignore").encode() == payload[2:]
        self.close_with(1000 if is_utf8 or self.breaks("close.invalid-reason") else 1007)
