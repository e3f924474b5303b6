"""The mock's encrypted logins: anonymous TLS, RSA-AES and Apple's Diffie-Hellman."""

import functools
import hashlib
import os
import secrets
import ssl
import struct

from cryptography.hazmat.primitives import cmac
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from .transport import Plain


@functools.cache
def anonymous_tls():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("aNULL:!eNULL:@SECLEVEL=0")
    return context


@functools.cache
def _rsa_key():
    return rsa.generate_private_key(65537, 2048)


def _public_message():
    numbers = _rsa_key().public_key().public_numbers()
    return struct.pack(">I", 2048) + numbers.n.to_bytes(256, "big") + numbers.e.to_bytes(256, "big")


class _Eax:
    """One direction of RSA-AES's records."""

    def __init__(self, key):
        self.aes = algorithms.AES(key)
        self.count = 0

    def _omac(self, kind, data):
        mac = cmac.CMAC(self.aes)
        mac.update(kind.to_bytes(16, "big") + data)
        return mac.finalize()

    def process(self, data, sealing):
        """Returns the other form of `data`, and the record's MAC."""
        nonce = self._omac(0, self.count.to_bytes(16, "little"))
        self.count += 1
        result = Cipher(self.aes, modes.CTR(nonce)).encryptor().update(data)
        parts = (nonce, self._omac(1, struct.pack(">H", len(data))),
                 self._omac(2, result if sealing else data))
        return result, bytes(a ^ b ^ c for a, b, c in zip(*parts))


class _Records(Plain):
    """The encrypted stream within another."""

    def __init__(self, outer, sending_key, receiving_key):
        super().__init__(outer.connection, outer.faults)
        self.outer = outer
        self.sending, self.receiving = _Eax(sending_key), _Eax(receiving_key)

    def receive(self):
        data, mac = self.receiving.process(self.outer.read(*self.outer.unpack("H")), sealing=False)
        assert self.outer.read(16) == mac
        return data

    def write(self, data):
        with self.lock:
            for start in range(0, len(data), 8192):
                sealed, mac = self.sending.process(data[start:start + 8192], sealing=True)
                self.outer.write(struct.pack(">H", len(sealed)) + sealed + mac)


def rsa_aes_credentials(stream, bits):
    """Returns the name with the password, and the encrypted stream."""
    def digest(data):
        return hashlib.new("sha256" if bits == 256 else "sha1", data).digest()

    stream.write(ours := _public_message())
    head = stream.read(4)
    size = (int.from_bytes(head, "big") + 7) // 8
    modulus, exponent = stream.read(size), stream.read(size)
    theirs = head + modulus + exponent
    their_key = rsa.RSAPublicNumbers(int.from_bytes(exponent, "big"),
                                     int.from_bytes(modulus, "big")).public_key()
    our_random = os.urandom(bits // 8)
    stream.write(struct.pack(">H", size) + their_key.encrypt(our_random, padding.PKCS1v15()))
    their_random = _rsa_key().decrypt(stream.read(*stream.unpack("H")), padding.PKCS1v15())

    records = _Records(stream, digest(their_random + our_random)[:bits // 8],
                       digest(our_random + their_random)[:bits // 8])
    records.write(digest(ours + theirs))
    assert records.read(len(digest(b""))) == digest(theirs + ours)
    records.write(b"\1")
    return [records.read(*records.read(1)).decode() for _ in range(2)], records


def apple_credentials(stream):
    """Returns the name and the password."""
    generator, prime, size = 3, 2 ** 521 - 1, 66
    exponent = secrets.randbelow(prime)
    stream.write(struct.pack(">HH", generator, size) + prime.to_bytes(size, "big")
                 + pow(generator, exponent, prime).to_bytes(size, "big"))
    sealed, theirs = stream.read(128), int.from_bytes(stream.read(size), "big")
    key = hashlib.md5(pow(theirs, exponent, prime).to_bytes(size, "big")).digest()
    fields = Cipher(algorithms.AES(key), modes.ECB()).decryptor().update(sealed)
    return [fields[start:start + 64].partition(b"\0")[0].decode() for start in (0, 64)]
