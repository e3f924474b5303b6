"""The listening half of a mock server."""

import contextlib
import socket
import threading


class Acceptor:
    """Calls `serve(connection)` on a thread of its own for each connection to `port`.

    Whatever `serve` raises, but for a socket's errors, fails the test: a bug in a mock must not
    pass for the fault under test.
    """

    def __init__(self, lab, serve, port=0):
        self.threads = []
        self._serve = serve
        self._errors = []
        self._listener = socket.create_server(("127.0.0.1", port))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()
        lab.callback(self._finish)

    def stop_listening(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.threads.append(
                    threading.Thread(target=self._run, args=(connection,), daemon=True))
                self.threads[-1].start()

    def _run(self, connection):
        try:
            self._serve(connection)
        except OSError:
            pass
        except Exception as error:
            self._errors.append(error)

    def _finish(self):
        self.stop_listening()
        self._listener.close()
        assert not self._errors
