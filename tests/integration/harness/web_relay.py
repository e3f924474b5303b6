"""A poor network between the browser and the server's UDP port, on loopback."""

import contextlib
import random
import select
import socket
import threading

# Points each candidate that the page is given at the relay.
REROUTE = """{
  const reroute = (text) => text.replace(/ \\S+ \\d+ typ /g, " 127.0.0.1 %d typ ");
  const peer = Object.getPrototypeOf(window.RTCPeerConnection.prototype);
  const {setRemoteDescription, addIceCandidate} = peer;
  peer.setRemoteDescription = function ({type, sdp}) {
    return setRemoteDescription.call(this, {type, sdp: reroute(sdp)});
  };
  peer.addIceCandidate = function (fields) {
    return addIceCandidate.call(this, {...fields, candidate: reroute(fields.candidate)});
  };
}"""


def _is_rtp(datagram):
    return datagram[0] >> 6 == 2 and not 192 <= datagram[1] <= 223


class Relay:
    """Give the page `script`. `loss` is the share of the server's RTP packets to drop, and while
    `blocked` nothing passes either way."""

    def __init__(self, lab, server_port, loss=0.0, blocked=False):
        self.loss, self.blocked = loss, blocked
        self.packets = self.dropped = self.refused = 0
        self._server = "127.0.0.1", server_port
        self._random = random.Random(1)
        self._front = self._bound()
        self._backs = {}  # One socket towards the server for each of the browser's.
        self.script = REROUTE % self._front.getsockname()[1]
        self._stopped, stopper = socket.socketpair()
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        lab.callback(thread.join)
        lab.callback(stopper.close)

    @staticmethod
    def _bound():
        udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        udp.bind(("127.0.0.1", 0))
        return udp

    def _run(self):
        while True:
            sockets = [self._stopped, self._front, *self._backs.values()]
            ready = select.select(sockets, [], [])[0]
            if self._stopped in ready:
                break
            for udp in ready:
                with contextlib.suppress(OSError):
                    self._pass_on(udp, *udp.recvfrom(1 << 16))
        for udp in sockets:
            udp.close()

    def _pass_on(self, udp, datagram, source):
        if self.blocked:
            self.refused += 1
        elif udp is self._front:
            if source not in self._backs:
                self._backs[source] = self._bound()
            self._backs[source].sendto(datagram, self._server)
        elif not (_is_rtp(datagram) and self._loses()):
            browser, = (address for address, back in self._backs.items() if back is udp)
            self._front.sendto(datagram, browser)

    def _loses(self):
        lost = self._random.random() < self.loss
        self.packets += 1
        self.dropped += lost
        return lost
