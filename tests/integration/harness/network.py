"""A network namespace whose packets can be dropped without a word to either end."""

import subprocess


class Network:
    """What `lab` starts is in the namespace. Start X servers outside it, where their numbers are
    told apart from those of other tests."""

    def __init__(self, outer_lab):
        keeper = outer_lab.start("unshare", "--map-root-user", "--net", "sh", "-c",
                                 "echo made; exec cat", stdin=subprocess.PIPE)
        keeper.wait_for_output("^made")
        self.lab = outer_lab.under("nsenter", "--target", keeper.pid, "--user", "--net",
                                   "--preserve-credentials")
        self._administer("ip", "link", "set", "lo", "up")
        self._administer("nft", "add table inet link; add chain inet link loss "
                                "{ type filter hook input priority 0; }")

    def _administer(self, *command):
        self.lab.run("sh", "-c", 'PATH=$PATH:/usr/sbin:/sbin exec "$@"', "sh", *command)

    def drop(self, *matches):
        """Drops the packets that one of these nftables expressions matches, or else all."""
        for match in matches or [""]:
            self._administer("nft", f"add rule inet link loss {match} drop")

    def mend(self):
        self._administer("nft", "flush chain inet link loss")
