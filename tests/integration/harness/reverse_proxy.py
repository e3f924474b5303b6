"""An HTTPS reverse proxy on loopback that strips a prefix, as nginx or Caddy would."""

import asyncio
import contextlib
import ssl
import threading

from .certificates import make_certificate


class ReverseProxy:
    """`requests` has the path of each request, and whether it was an upgrade."""

    def __init__(self, lab, prefix, backend_port):
        self.prefix = prefix
        self.backend_port = backend_port
        self.passes_upgrades = True
        self.requests = []
        _, certificate, _, key = make_certificate(lab).options
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(certificate, key)

        started = threading.Event()

        async def serve():
            loop, stopped = asyncio.get_running_loop(), asyncio.Event()
            self._stop = lambda: loop.call_soon_threadsafe(stopped.set)
            server = await asyncio.start_server(self._relay, "127.0.0.1", 0, ssl=tls)
            self.port = server.sockets[0].getsockname()[1]
            started.set()
            await stopped.wait()
            server.close()
        thread = threading.Thread(target=asyncio.run, args=(serve(),), daemon=True)
        thread.start()
        started.wait()
        lab.callback(thread.join)
        lab.callback(self._stop)

    async def _relay(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, EOFError,
                                                             asyncio.CancelledError):
            first, *headers = (await reader.readuntil(b"\r\n\r\n")).decode().split("\r\n")[:-2]
            method, target, version = first.split()
            upgrade = "Upgrade: websocket" in headers
            self.requests.append((target.partition("?")[0], upgrade))
            if not target.startswith(self.prefix) or (upgrade and not self.passes_upgrades):
                writer.write(b"HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n")
                return
            if not upgrade:
                headers = [line for line in headers if not line.startswith("Connection:")]
                headers.append("Connection: close")
            first = f"{method} /{target.removeprefix(self.prefix)} {version}"
            answers, requests = await asyncio.open_connection("127.0.0.1", self.backend_port)
            requests.write("\r\n".join([first, *headers, "", ""]).encode())
            await asyncio.gather(_copy(reader, requests), _copy(answers, writer))


async def _copy(reader, writer):
    with contextlib.closing(writer), contextlib.suppress(OSError):
        while data := await reader.read(1 << 16):
            writer.write(data)
            await writer.drain()
