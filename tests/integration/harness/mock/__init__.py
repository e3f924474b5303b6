"""A VNC server that shares no code with the library, and breaks one rule when told to.

A fault has the id of the `deskproto check` case that must find it. Names that start with `habit.`
are odd but allowed behaviour.
"""

import contextlib

from .. import pictures
from ..acceptor import Acceptor
from ..pixel_format import RGB888
from .session import Session
from .transport import HangUp, Plain, WebSocket


class Mock:
    """Give `tls` an `ssl.SSLContext` for the encrypted types, and `login` to leave None out.

    With `formats`, it has only those. `other_types` are security types that it merely lists.
    """

    password = "s3cr3t"
    username = "alice"

    def __init__(self, lab, *faults, websocket=False, login=False, tls=None, size=(96, 80),
                 name=b"mock", natural=RGB888, formats=(), other_types=(), port=0):
        self.lab = lab
        self.faults = set(faults)
        self.websocket = websocket
        self.login = login
        self.tls = tls
        self.name = name
        self.natural = natural
        self.formats = formats
        self.other_types = list(other_types)
        self.picture = pictures.mixed(size)
        self.size = size
        self.screens = [(1, 0, 0, *size, 0)]
        self.updates = 0
        self.sessions = []
        self.message_types = set()
        self.inputs = 0  # Keys, clicks and changes of the clipboard.
        self.wrong_logins = 0
        self.exclusive_logins = 0
        self.acceptor = Acceptor(lab, self._serve, port)
        self.port = self.acceptor.port
        self.url = f"{'ws' if websocket else 'vnc'}://127.0.0.1:{self.port}"

    @property
    def connections(self):
        return len(self.acceptor.threads)

    def screen(self):
        """What an update shows. Replace it for a screen that moves."""
        return self.picture[:self.size[1], :self.size[0]]

    def _serve(self, connection):
        stream = (WebSocket if self.websocket else Plain)(connection, self.faults)
        session = Session(self, stream)
        try:
            with contextlib.suppress(HangUp):
                stream.open()
                session.run()
        finally:
            if session in self.sessions:
                self.sessions.remove(session)
            stream.close()
