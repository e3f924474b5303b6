"""The mock's handshake, up to ServerInit."""

import dataclasses
import os
import struct

from ..rfb import vnc_response
from . import ciphers
from .transport import HangUp, hang_up_if

NONE, VNC, TIGHT, VENCRYPT, APPLE = 1, 2, 16, 19, 30
SUBTYPES = {256: "plain", 260: "x509-none", 261: "x509-vnc", 262: "x509-plain",
            257: "tls-none", 258: "tls-vnc", 259: "tls-plain"}
RSA_AES = {5: "128", 6: "128-unencrypted", 129: "256", 130: "256-unencrypted"}


def text(data):
    return struct.pack(">I", len(data)) + data


class Login:
    def __init__(self, mock, stream):
        self.mock = mock
        self.stream = stream
        self.minor = 8
        self.tight = False

    def breaks(self, name):
        return f"rfb.{name}" in self.mock.faults

    def run(self):
        """Returns the shared flag. The session goes on in `stream`, which may be a new one."""
        self.greet()
        offered = [VNC] if self.mock.login else [NONE, VNC]
        offered += [TIGHT, *[VENCRYPT, *RSA_AES, APPLE] * bool(self.mock.tls)]
        offered += self.mock.other_types
        if "habit.refuse" in self.mock.faults:
            self.stream.write(bytes(4 if self.minor == 3 else 1) + text(self.mock.name))
            raise HangUp
        if self.minor == 3:
            chosen = offered[0]
            self.stream.pack("I", chosen)
        else:
            self.stream.write(bytes([len(offered), *offered]))
            chosen, = self.stream.read(1)
            if chosen not in offered and not self.breaks("security.unoffered-none"):
                self.conclude(False)
        if chosen in RSA_AES:
            self.rsa_aes(RSA_AES[chosen])
        else:
            {NONE: self.none, VNC: self.vnc, TIGHT: self.tight_login, VENCRYPT: self.vencrypt,
             APPLE: self.apple}[chosen]()
        shared, = self.stream.read(1)
        self.send_server_init()
        return shared

    def greet(self):
        self.stream.write(b"RFB 3.8.0000" if self.breaks("handshake.greeting")
                          else b"RFB 003.889\n" if self.breaks("handshake.published-version")
                          else b"RFB 003.003\n" if "habit.only-3.3" in self.mock.faults
                          else b"RFB 003.008\n")
        version = self.stream.read(1)
        hang_up_if(self.breaks("stream.handshake-single-bytes") and not self.stream.unread)
        minor = int((version + self.stream.read(11))[8:11])
        self.minor = minor if minor in (7, 8) else 3
        if self.breaks(f"handshake.version-3-{minor}"):
            self.minor = 8

    def conclude(self, correct, name=None):
        if not correct:
            self.mock.wrong_logins += 1
        if correct or self.breaks(f"security.wrong-password.{name}"):
            return self.stream.pack("I", 0)
        has_reason = (not self.breaks("security.wrong-password.reason") if self.minor == 8
                      else self.breaks("security.wrong-password.no-reason"))
        self.stream.write(struct.pack(">I", 1 + ("status-2" in self.mock.faults))
                          + text(self.mock.name) * has_reason)
        raise HangUp

    def none(self):
        hang_up_if(self.breaks("security.none"))
        if self.minor == 8:
            self.conclude(True)

    def vnc(self, name="refused"):
        challenge = bytes(16) if self.breaks("security.random-challenge") else os.urandom(16)
        if self.breaks("security.vnc-authentication"):
            self.stream.write(challenge[:8])
            raise HangUp
        self.stream.write(challenge)
        self.conclude(self.stream.read(16) == vnc_response(self.mock.password, challenge), name)

    def tight_login(self):
        self.tight = True
        self.stream.pack("III12s", 0, 1, VNC, b"STDVVNCAUTH_")
        self.stream.read(4)
        self.vnc()

    def vencrypt(self):
        self.stream.write(b"\0\2")
        self.stream.read(2)
        subtypes = [*SUBTYPES, *[VENCRYPT] * self.breaks("security.vencrypt.subtypes")]
        self.stream.pack(f"BB{len(subtypes)}I", 0, len(subtypes), *subtypes)
        name = SUBTYPES[self.stream.unpack("I")[0]]
        if name != "plain":
            self.stream.write(b"\1")
            self.stream.start_tls(self.mock.tls if "x509" in name else ciphers.anonymous_tls())
        hang_up_if(self.breaks(f"security.vencrypt.{name}"))
        if name.endswith("-vnc"):
            self.vnc(name)
        elif name.endswith("-none"):
            self.conclude(True)
        else:
            self.judge([self.stream.read(size).decode() for size in self.stream.unpack("II")], name)

    def judge(self, credentials, name):
        self.conclude(credentials == [self.mock.username, self.mock.password], name)

    def rsa_aes(self, variant):
        credentials, records = ciphers.rsa_aes_credentials(self.stream, int(variant[:3]))
        hang_up_if(self.breaks(f"security.rsa-aes.{variant}"))
        if "unencrypted" not in variant:
            self.stream = records
        self.judge(credentials, "rsa-aes-256" if "256" in variant else "rsa-aes")

    def apple(self):
        credentials = ciphers.apple_credentials(self.stream)
        hang_up_if(self.breaks("security.apple"))
        self.judge(credentials, "apple")

    def send_server_init(self):
        hang_up_if(self.breaks("handshake.login"))
        natural = self.mock.natural
        if self.breaks("init.pixel-format"):
            natural = dataclasses.replace(natural, bits=24)
        if self.breaks("init.depth"):
            natural = dataclasses.replace(natural, depth=20)
        size = (0, 0) if {"habit.no-size-at-first", "habit.no-size"} & self.mock.faults else (
            self.mock.size)
        name = b"caf\xe9" if self.breaks("init.name") else self.mock.name
        self.stream.write(struct.pack(">HH", *size) + natural.serialise() + text(name))
        if self.tight:
            hang_up_if(self.breaks("security.tight"))
            self.stream.write(bytes(8))
