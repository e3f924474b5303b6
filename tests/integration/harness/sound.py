"""A private sound server, tones to play into it, and the means to judge what was heard."""

import contextlib
import subprocess
import tempfile
import threading

import numpy as np

from .waiting import wait_for

RATE = 48000
TONES = (440, 1000)  # Left and right, in Hz.
LEVELS = (0.4, 0.2)  # Of full scale.


class SoundServer:
    """PulseAudio with null sinks, of which the first is the default. Give programs `env`."""

    def __init__(self, lab, sinks=("out",), modules=(), running=True):
        self.lab = lab
        # The path of a Unix socket must be short.
        self.folder = lab.enter_context(tempfile.TemporaryDirectory(prefix="sound-"))
        self.env = {"PULSE_SERVER": f"unix:{self.folder}/native"}
        self._modules = [
            *(f"module-null-sink sink_name={sink} rate=44100 channels=2" for sink in sinks),
            *(module.format(folder=self.folder) for module in modules),
            f"module-native-protocol-unix socket={self.folder}/native auth-anonymous=1"]
        if running:
            self.start()

    def start(self):
        self.process = self.lab.start(
            "pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no",
            *(f"--load={module}" for module in self._modules),
            env={"PULSE_RUNTIME_PATH": self.folder})
        self.process.wait_for(
            lambda: self.lab.run("pactl", "info", env=self.env, check=False).returncode == 0,
            "an answer")

    def pactl(self, *arguments):
        return self.lab.run("pactl", *arguments, env=self.env).stdout

    @property
    def recordings(self):
        """The names of the sources that are being recorded, once for each recording."""
        def table(kind):
            return [line.split() for line in self.pactl("list", "short", kind).splitlines()]
        names = {row[0]: row[1] for row in table("sources")}
        return [names.get(row[1]) for row in table("source-outputs")]

    def play_tones(self, sink="out"):
        """Until the lab closes or the sound server ends."""
        waves = np.sin(2 * np.pi * np.outer(np.arange(RATE) / RATE, TONES)) * LEVELS
        second = (waves * 32767).astype("<i2").tobytes()
        player = self.lab.start("pacat", f"--device={sink}", "--format=s16le", f"--rate={RATE}",
                                "--channels=2", "--latency-msec=500", env=self.env,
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


def until_right(attempt, what):
    """Repeats `attempt` until it reports no fault, since a busy machine loses sound at times."""
    faults = []

    def right():
        faults.append(attempt())
        return not faults[-1]
    wait_for(right, lambda: f"{what}; last: {faults[-1]}")
