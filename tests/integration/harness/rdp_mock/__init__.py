"""An RDP server with sound that shares no code with the library, and breaks one rule when told to.

A fault has the id of the `deskproto check` case that must find it. Names that start with `habit.`
are odd but allowed behaviour.
"""

import contextlib
import socket
import threading

from ..mock.transport import HangUp
from .carriage import Carriage
from .sound import Sound


class RdpMock:
    """`received` has the clients' RDPSND messages, and `logins` their users and passwords."""

    def __init__(self, lab, *faults, version=8):
        self.faults = set(faults)
        self.version = version
        self.received = []
        self.inputs = []
        self.logins = []
        self.errors = []
        self.threads = []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.url = f"rdp://127.0.0.1:{self.port}"
        threading.Thread(target=self._accept, daemon=True).start()
        lab.callback(self._finish)

    def wait_until_read(self):
        """Returns once all that the clients sent before they left has been taken."""
        for thread in self.threads:
            thread.join()

    def _stop_listening(self):
        with contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)

    def _finish(self):
        self._stop_listening()
        self.listener.close()
        assert not self.errors

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self.listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.threads.append(
                    threading.Thread(target=self._serve, args=(connection,), daemon=True))
                self.threads[-1].start()

    def _serve(self, connection):
        with connection:
            try:
                if "rdpsnd.connects" in self.faults:
                    connection.recv(4096)
                    connection.sendall(b"SSH-2.0-mock\r\n")
                    return
                carriage = Carriage(connection, self.inputs)
                carriage.open()
                self.logins.append(carriage.login)
                if "rdpsnd.server.survives" in self.faults and len(self.logins) == 2:
                    self._stop_listening()
                Sound(self, carriage).run()
            except (HangUp, OSError):
                pass
            except Exception as error:  # A bug in the mock must not pass for the fault under test.
                self.errors.append(error)
