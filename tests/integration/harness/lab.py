"""Child processes, their logs and their clean-up."""

import contextlib
import os
import pathlib
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time

from .waiting import TIMEOUT, wait_for

ROOT = pathlib.Path(__file__).resolve().parents[3]
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


def program(name):
    """The path of one of this project's programs."""
    path = pathlib.Path(os.environ.get("DESKPROTO_BIN", ROOT / "build/release/bin")) / name
    assert path.exists(), f"{path} is missing: build it, or set DESKPROTO_BIN"
    return str(path.resolve())


def is_sanitized(executable):
    return bool(re.search(rb"__[at]san_init", pathlib.Path(executable).read_bytes()))


def free_port():
    """For programs that cannot listen on port 0."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def marked_processes(variable):
    """The names of those that have `NAME=VALUE` in their environment."""
    found = []
    for path in pathlib.Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):  # It has just ended, or is another user's.
            if f"{variable}\0".encode() in path.read_bytes():
                found.append(path.with_name("comm").read_text().strip())
    return found


class Process:
    """A child whose output goes to files, so that it never blocks on a pipe."""

    def __init__(self, command, logs, launcher=(), **options):
        self.name = pathlib.Path(command[0]).name
        self.stdout_path = logs.with_suffix(".out")
        self.stderr_path = logs.with_suffix(".err")
        options.setdefault("stdin", subprocess.DEVNULL)
        with open(self.stdout_path, "wb") as out, open(self.stderr_path, "wb") as err:
            self.popen = subprocess.Popen([*launcher, *command], stdout=out, stderr=err, **options)
        self.pid = self.popen.pid
        self.stop_signal = signal.SIGTERM

    @property
    def stdout(self):
        return self.stdout_path.read_text(encoding="utf-8", errors="replace")

    @property
    def stderr(self):
        return self.stderr_path.read_text(encoding="utf-8", errors="replace")

    @property
    def running(self):
        return self.popen.poll() is None

    def memory(self, field="VmRSS"):
        """In bytes. VmHWM is the peak."""
        status = pathlib.Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) * 1024

    @property
    def cpu_seconds(self):
        # This is the clock that clock_getcpuclockid gives, which Python lacks.
        return time.clock_gettime(~self.pid << 3 | 2)

    @property
    def descriptors(self):
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    @property
    def sanitized(self):
        """A sanitizer's own memory dwarfs the program's."""
        return is_sanitized(f"/proc/{self.pid}/exe")

    def wait_for(self, condition, what):
        """Like `waiting.wait_for`, but fails at once if the process ends first."""
        def check():
            was_running = self.running
            value = condition()
            assert value or was_running, (
                f"{self.name} ended with {self.popen.returncode} before {what}:\n{self.stderr}")
            return value
        return wait_for(check, f"{what} from {self.name}")

    def wait_for_output(self, pattern):
        """The match of a regular expression on either stream."""
        return self.wait_for(
            lambda: (re.search(pattern, self.stdout, re.MULTILINE)
                     or re.search(pattern, self.stderr, re.MULTILINE)), pattern)

    def wait(self, timeout=TIMEOUT):
        return self.popen.wait(timeout)

    def stop(self):
        """Ends the process and returns its exit status."""
        self.popen.send_signal(self.stop_signal)
        self.popen.send_signal(signal.SIGCONT)
        try:
            self.popen.wait(20)
        except subprocess.TimeoutExpired:
            self.popen.kill()
        if self.popen.stdin:
            with contextlib.suppress(BrokenPipeError):
                self.popen.stdin.close()
        return self.popen.wait()


class Lab(contextlib.ExitStack):
    """A scratch folder, and everything started in it. Things end in reverse order."""

    open_labs = []

    def __init__(self, folder, launcher=()):
        """`launcher` is a command that everything is run under. It must exec its arguments."""
        super().__init__()
        self.launcher = [str(word) for word in launcher]
        self.folder = pathlib.Path(folder)
        self.home = self.folder / "home"
        self.home.mkdir(exist_ok=True)
        self.processes = []
        Lab.open_labs.append(self)
        self.callback(Lab.open_labs.remove, self)

    def under(self, *launcher):
        """A lab within this one, with that launcher."""
        return self.enter_context(Lab(tempfile.mkdtemp(dir=self.folder), launcher))

    def environment(self, extra=None):
        """Keeps children away from the user's own display, sound server and settings."""
        private = ("DISPLAY", "WAYLAND_DISPLAY", "XAUTHORITY", "XMODIFIERS", "XDG_", "DBUS_",
                   "PULSE_")
        inherited = {name: value for name, value in os.environ.items()
                     if not name.startswith(private)}
        return {**inherited, "HOME": str(self.home), "LC_ALL": "C.UTF-8",
                "PULSE_SERVER": f"unix:{self.home}/no-sound-server", **(extra or {})}

    def start(self, *command, env=None, **options):
        """`env` adds variables; other options go to `subprocess.Popen`."""
        command = _checked(command)
        logs = self.folder / f"{len(self.processes)}-{pathlib.Path(command[0]).name}.log"
        process = Process(command, logs, self.launcher, env=self.environment(env), **options)
        self.processes.append(process)
        self.callback(_finish, process)
        return process

    def run(self, *command, env=None, check=True, text=True, timeout=TIMEOUT, **options):
        """Runs to the end, and returns the `subprocess.CompletedProcess`."""
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        result = subprocess.run([*self.launcher, *_checked(command)], env=self.environment(env),
                                capture_output=True, encoding="utf-8" if text else None,
                                timeout=timeout, **options)
        assert not check or result.returncode == 0, (
            f"{command[0]} ended with {result.returncode}:\n{result.stderr}")
        assert not SANITIZER_REPORT.search(str(result.stderr)), result.stderr
        return result

    def write(self, name, content):
        """A file that only its owner can read."""
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        path.chmod(0o600)
        return path


def _checked(command):
    assert shutil.which(command[0]), f"{command[0]} is missing: run scripts/install-deps"
    return [str(word) for word in command]


def _finish(process):
    process.stop()
    assert not SANITIZER_REPORT.search(process.stderr), process.stderr
