"""The mock as a program, for `check --run`: python3 -m harness.mock PORT [WAY TO DIE]"""

import os
import signal
import sys
import tempfile

from ..lab import Lab
from . import Mock
from .session import Session


def crash():
    print(f"Dying, with the password {Mock.password} in a log line", flush=True)
    os.kill(os.getpid(), signal.SIGSEGV)


def plant(way):
    key, run = Session.key, Session.run

    def deadly_key(session):
        if way == "at-once":
            crash()
        if way == "hangs":
            os.kill(os.getpid(), signal.SIGSTOP)
        key(session)

    def deadly_end(session):
        try:
            run(session)
        finally:
            if way == "after-each" or way == "afterwards" and session.painter.format.bits == 16:
                crash()
    Session.key, Session.run = deadly_key, deadly_end


with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
    plant(sys.argv[2:] and sys.argv[2])
    Mock(lab, port=int(sys.argv[1]))
    print("Listening as", os.getpid(), flush=True)
    signal.pause()
