"""A private sound server, tones to play into it, and the means to judge what was heard."""

import contextlib
import subprocess
import tempfile
import threading

import numpy as np

from .waiting import wait_equal, wait_for

RATE = 48000
TONES = (440, 1000)  # Left and right, in Hz.
LEVELS = (0.4, 0.2)  # Of full scale.
MICROPHONE_TONE = 3000
NULL_SINK = "module-null-sink sink_name={} rate=44100 channels=2"


class SoundServer:
    """PulseAudio with null sinks, of which the first is the default. Give programs `env`."""

    def __init__(self, lab, sinks=("out",), modules=(), running=True):
        self.lab = lab
        # The path of a Unix socket must be short.
        self.folder = lab.enter_context(tempfile.TemporaryDirectory(prefix="sound-"))
        self.env = {"PULSE_SERVER": f"unix:{self.folder}/native"}
        self._modules = [
            *(NULL_SINK.format(sink) for sink in sinks),
            *(module.format(folder=self.folder) for module in modules),
            f"module-native-protocol-unix socket={self.folder}/native auth-anonymous=1"]
        if running:
            self.start()

    def start(self):
        self.process = self.lab.start(
            "pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no",
            *(f"--load={module}" for module in self._modules),
            env={"PULSE_RUNTIME_PATH": self.folder})
        self._wait_for_an_answer()

    def _wait_for_an_answer(self):
        self.process.wait_for(
            lambda: self.lab.run("pactl", "info", env=self.env, check=False).returncode == 0,
            "an answer")

    def pactl(self, *arguments):
        return self.lab.run("pactl", *arguments, env=self.env).stdout

    def table(self, kind):
        return [line.split() for line in self.pactl("list", "short", kind).splitlines()]

    @property
    def recordings(self):
        """The names of the sources that are being recorded, once for each recording."""
        names = {row[0]: row[1] for row in self.table("sources")}
        return [names.get(row[1]) for row in self.table("source-outputs")]

    def add_sink(self, name):
        self.pactl("load-module", *NULL_SINK.format(name).split())

    def remove_sink(self, name):
        module, = (row[0] for row in self.table("modules") if f"sink_name={name}" in row)
        self.pactl("unload-module", module)

    def set_default(self, kind, name):
        self.pactl(f"set-default-{kind}", name)
        wait_equal(lambda: self.pactl(f"get-default-{kind}").strip(), name)

    def add_microphone(self):
        """The source "microphone", which hums `MICROPHONE_TONE` and becomes the default."""
        self._make_microphone()
        wait_for(lambda: "microphone" in self.pactl("list", "short", "sources"), "the microphone")
        self.set_default("source", "microphone")

    def _make_microphone(self):
        self.pactl("load-module", "module-sine-source", "source_name=microphone",
                   f"frequency={MICROPHONE_TONE}")

    def play_tones(self, sink="out"):
        """Until the lab closes or the sound server ends."""
        self._play(TONES, LEVELS, "pacat", f"--device={sink}", "--format=s16le",
                   "--latency-msec=500", env=self.env)

    def _play(self, tones, levels, name, *options, env):
        waves = np.sin(2 * np.pi * np.outer(np.arange(RATE) / RATE, tones)) * levels
        second = (waves * 32767).astype("<i2").tobytes()
        player = self.lab.start(name, f"--rate={RATE}", "--channels=2", *options, env=env,
                                stdin=subprocess.PIPE, bufsize=0)

        def feed():
            with contextlib.suppress(OSError, ValueError):
                while True:
                    player.popen.stdin.write(second)
        threading.Thread(target=feed, daemon=True).start()


def decode(lab, container, data):
    """What ffmpeg makes of a stream in which it finds no fault: a row for each frame."""
    result = lab.run("ffmpeg", "-v", "error", "-xerror", "-f", container, "-i", "-", "-f", "au",
                     "-c:a", "pcm_f32be", "-", input=data, text=False)
    assert not result.stderr, result.stderr
    start, _, _, rate, channels = np.frombuffer(result.stdout, ">u4", 5, 4)
    assert rate == RATE
    return np.frombuffer(result.stdout[start:], ">f4").reshape(-1, channels)


def wrong_tones(sound, rate=RATE):
    """None if each channel has its tone at its level and no more; otherwise what is there.

    Mono must have both at half their level.
    """
    frames = rate // 5
    if len(sound) < frames:
        return f"only {len(sound)} frames"
    sound = sound[-frames:]
    phases = np.exp(2j * np.pi * np.outer(TONES, np.arange(frames) / rate))
    found = (2 * np.abs(phases @ sound) / frames).T
    expected = np.diag(LEVELS) if sound.shape[1] == 2 else np.array([LEVELS]) / 2
    rest = np.sqrt(np.abs(np.mean(sound ** 2, axis=0) - np.sum(found ** 2, axis=1) / 2))
    if np.allclose(found, expected, rtol=0.07, atol=0.003) and rest.max() < 0.02:
        return None
    return f"levels {found.round(3).tolist()}, and {rest.round(3).tolist()} of other sound"


def microphone_level(sound):
    """The level of `MICROPHONE_TONE` in the 10 ms where it is loudest."""
    frames = RATE // 100
    blocks = sound[:len(sound) // frames * frames, 0].reshape(-1, frames)
    phases = np.exp(2j * np.pi * MICROPHONE_TONE * np.arange(frames) / RATE)
    return 2 * np.abs(blocks @ phases).max() / frames


def until_right(attempt, what):
    """Repeats `attempt` until it reports no fault, since a busy machine loses sound at times."""
    faults = []

    def right():
        faults.append(attempt())
        return not faults[-1]
    wait_for(right, lambda: f"{what}; last: {faults[-1]}")
