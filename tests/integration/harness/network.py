"""A network namespace whose packets can be dropped without a word to either end."""

import subprocess

from .waiting import wait_for


class Network:
    """What `lab` starts is in the namespace. Start X servers outside it, where their numbers are
    told apart from those of other tests."""

    def __init__(self, outer_lab, neighbour=None):
        """It can be joined to its `neighbour`, and to that one's other neighbours."""
        self._outer_lab = outer_lab
        keeper = (neighbour.lab if neighbour else outer_lab).start(
            "unshare", *([] if neighbour else ["--map-root-user"]), "--net", "sh", "-c",
            "echo made; exec cat", stdin=subprocess.PIPE)
        keeper.wait_for_output("^made")
        self._pid = keeper.pid
        self.lab = outer_lab.under("nsenter", "--target", keeper.pid, "--user", "--net",
                                   "--preserve-credentials")
        self._administer("ip", "link", "set", "lo", "up")
        self._administer("nft", "add table inet link; add chain inet link loss "
                                "{ type filter hook input priority 0; }")

    def _administer(self, *command):
        self.lab.run("sh", "-c", 'PATH=$PATH:/usr/sbin:/sbin exec "$@"', "sh", *command)

    def add_neighbour(self, prefix):
        """A network at `prefix`.2, whose gateway is this one at `prefix`.1."""
        other = Network(self._outer_lab, self)
        name = f"to{other._pid}"
        self._administer("sh", "-ec", f"""
            ip link add {name} type veth peer name uplink netns {other._pid}
            ip address add {prefix}.1/24 dev {name}; ip link set {name} up
            echo 1 > /proc/sys/net/ipv4/ip_forward""")
        other._administer("sh", "-ec", f"""
            ip link set uplink addrgenmode none
            ip address add {prefix}.2/24 dev uplink; ip link set uplink up
            ip route add default via {prefix}.1""")
        # Chromium drops its requests when a link or an address changes.
        wait_for(lambda: "state UP" in other.lab.run("ip", "link", "show", "uplink").stdout,
                 "the link")
        return other

    def masquerade(self, tcp_port=None, to=None):
        """Makes it a home's router, which forwards that one TCP port."""
        self._administer("nft", """
            add table ip nat
            add chain ip nat out { type nat hook postrouting priority 100; }
            add rule ip nat out oifname uplink masquerade
            add chain ip nat in { type nat hook prerouting priority -100; }""")
        if tcp_port:
            self._administer(
                "nft", f"add rule ip nat in iifname uplink tcp dport {tcp_port} dnat to {to}")
        self.drop("iifname uplink")

    def drop(self, *matches):
        """Drops the packets that one of these nftables expressions matches, or else all."""
        for match in matches or [""]:
            self._administer("nft", f"add rule inet link loss {match} drop")

    def mend(self):
        self._administer("nft", "flush chain inet link loss")
