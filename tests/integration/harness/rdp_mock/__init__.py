"""An RDP server with sound that shares no code with the library, and breaks one rule when told to.

A fault has the id of the `deskproto check` case that must find it. Names that start with `habit.`
are odd but allowed behaviour.
"""

import contextlib

from ..acceptor import Acceptor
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
        self.acceptor = Acceptor(lab, self._serve)
        self.port = self.acceptor.port
        self.url = f"rdp://127.0.0.1:{self.port}"

    def wait_until_read(self):
        """Returns once all that the clients sent before they left has been taken."""
        for thread in self.acceptor.threads:
            thread.join()

    def _serve(self, connection):
        with connection, contextlib.suppress(HangUp):
            if "rdpsnd.connects" in self.faults:
                connection.recv(4096)
                connection.sendall(b"SSH-2.0-mock\r\n")
                return
            carriage = Carriage(connection, self.inputs)
            carriage.open()
            self.logins.append(carriage.login)
            if "rdpsnd.server.survives" in self.faults:
                self.acceptor.stop_listening()
            Sound(self, carriage).run()
