"""A VNC server that shares no code with the library, and breaks one rule when told to.

A fault has the id of the `deskproto check` case that must find it. Names that start with `habit.`
are odd but allowed behaviour.
"""

import contextlib
import socket
import ssl
import threading

from .. import pictures
from .session import Session
from .transport import HangUp, Plain, WebSocket


class Mock:
    """Give `tls` an `ssl.SSLContext` to offer VeNCrypt, and `login` to leave None out."""

    password = "s3cr3t"
    username = "alice"

    def __init__(self, lab, *faults, websocket=False, login=False, tls=None, size=(96, 80),
                 name=b"mock"):
        self.lab = lab
        self.faults = set(faults)
        self.websocket = websocket
        self.login = login
        self.tls = tls
        self.name = name
        self.picture = pictures.mixed(size)
        self.size = size
        self.connections = 0
        self.updates = 0
        self.sessions = []
        self.message_types = set()
        self.inputs = 0  # Keys, clicks and changes of the clipboard.
        self.wrong_logins = 0
        self.exclusive_logins = 0
        self.errors = []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.url = f"{'ws' if websocket else 'vnc'}://127.0.0.1:{self.port}"
        threading.Thread(target=self._accept, daemon=True).start()
        lab.callback(self._finish)

    def screen(self):
        """What an update shows. Replace it for a screen that moves."""
        return self.picture[:self.size[1], :self.size[0]]

    def stop_listening(self):
        with contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)

    def _finish(self):
        self.stop_listening()
        self.listener.close()
        assert not self.errors

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self.listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.connections += 1
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection):
        stream = (WebSocket if self.websocket else Plain)(connection, self.faults)
        session = Session(self, stream)
        try:
            stream.open()
            session.run()
        except (HangUp, OSError, ssl.SSLError):
            pass
        except Exception as error:  # A bug in the mock must not pass for the fault under test.
            self.errors.append(error)
        finally:
            if session in self.sessions:
                self.sessions.remove(session)
            stream.close()
