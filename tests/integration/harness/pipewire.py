"""A private PipeWire, with WirePlumber and the PulseAudio service."""

import json
import pathlib

from .sound import MICROPHONE_TONE, SoundServer


class PipeWire(SoundServer):
    """It has no sink but `sinks`. `service_settings` go into pipewire-pulse's configuration."""

    def __init__(self, lab, sinks=("out",), running=True, service_settings=None):
        super().__init__(lab, running=False)
        self._sinks = sinks
        self._own_env = {"XDG_RUNTIME_DIR": self.folder, "XDG_CONFIG_HOME": self.folder,
                         "XDG_STATE_HOME": self.folder, "DBUS_SESSION_BUS_ADDRESS": "disabled:",
                         "DBUS_SYSTEM_BUS_ADDRESS": "disabled:"}
        settings = pathlib.Path(self.folder, "pipewire/pipewire-pulse.conf.d/test.conf")
        settings.parent.mkdir(parents=True)
        settings.write_text(json.dumps({
            "pulse.properties": {"server.address": [self.env["PULSE_SERVER"]],
                                 "pulse.cmd.always-sink": False},
            **(service_settings or {})}))
        self._daemon = lab.start("pipewire", env=self._own_env)
        self._daemon.wait_for(pathlib.Path(self.folder, "pipewire-0").exists, "its socket")
        # This profile leaves the machine's sound cards alone.
        manager = lab.start("wireplumber", "--profile", "policy", env=self._own_env)
        manager.wait_for(lambda: '"default"' in self.run("pw-cli", "list-objects", "Metadata"),
                         "its defaults")
        if running:
            self.start()

    def start(self):
        """`process` is the PulseAudio service, which takes its sinks with it when it ends."""
        self.process = self.lab.start("pipewire-pulse", env=self._own_env)
        self._wait_for_an_answer()
        for sink in self._sinks:
            self.add_sink(sink)
        if self._sinks:
            self.set_default("sink", self._sinks[0])

    def run(self, *command, check=True):
        return self.lab.run(*command, env=self._own_env, check=check).stdout

    def _make_microphone(self):
        node = json.dumps({"node.name": "microphone", "media.class": "Audio/Source"})
        self._play([MICROPHONE_TONE] * 2, 0.5, "pw-cat", "--playback", "--raw", "--format=s16",
                   "--target=0", f"--properties={node}", "-", env=self._own_env)
