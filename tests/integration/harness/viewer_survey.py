"""The viewers of docs/viewers.md, and how each is checked. CI and the grid's script share it."""

import concurrent.futures
import dataclasses
import json
import os
import shlex
import shutil

from .browser import FLAGS, serve_site
from .certificates import make_certificate
from .check import baseline, check, listed_in
from .lab import ROOT, program
from .peers import vnc_password_file
from .rdp_clients import ALSA_TO_PULSE, FREERDP
from .sound import SoundServer
from .xserver import start_xvfb

PASSWORD = "s3cret"
TIMEOUT = 20


@dataclasses.dataclass
class Launch:
    """`command` is for the shell, and has `{port}` in it."""
    command: str
    env: dict = dataclasses.field(default_factory=dict)
    options: tuple = ()
    protocol: str = "rfb"
    has_window: bool = True
    websocket: bool = False


def tigervnc(lab):
    options = make_certificate(lab).options
    return Launch(f"xtigervncviewer -X509CA {options[1]} 127.0.0.1::{{port}}",
                  {"VNC_USERNAME": "test", "VNC_PASSWORD": PASSWORD}, options)


def tightvnc(lab):
    return Launch(f"xtightvncviewer -passwd {vnc_password_file(lab, PASSWORD)} 127.0.0.1::{{port}}")


def gvncviewer(lab):
    """It takes a password only from a person."""
    return Launch("gvncviewer 127.0.0.1:$(({port} - 5900))",
                  {"NO_AT_BRIDGE": "1", **SoundServer(lab).env})


def remmina(lab):
    (lab.home / ".config/remmina").mkdir(parents=True)
    (lab.home / ".config/remmina/remmina.pref").write_text(
        "[remmina_pref]\ndisable_tray_icon=true\n[remmina_news]\nperiodic_news_permitted=false\n")
    return Launch(f"remmina -c 'vnc://test:{PASSWORD}@127.0.0.1:{{port}}'",
                  {"NO_AT_BRIDGE": "1"})


def libvncclient(lab):
    encodings = "tight zrle trle copyrect hextile zlib corre rre raw"
    return Launch(
        f"{program('libvnc-viewer')} {{port}} {lab.folder}/seen.ppm '{encodings}' 2 5 {PASSWORD}",
        has_window=False)


def in_chromium(lab, url):
    flags = [*FLAGS, "--no-first-run", "--test-type", "--password-store=basic",
             "--window-size=640,480", *["--no-sandbox"] * (os.geteuid() == 0)]
    return Launch(f"chromium {shlex.join(flags)} --user-data-dir=$(mktemp -d -p {lab.folder}) "
                  f"'--app={url}'", websocket=True)


def novnc(lab):
    _, origin = serve_site(lab)
    return in_chromium(lab, f"{origin}/novnc.html?port={{port}}&password={PASSWORD}")


def own_page(lab):
    """It talks only to its own origin, so a copy is given a script that redirects its socket."""
    site, origin = serve_site(lab)
    page = shutil.copytree(ROOT / "reference_server/web/page", site / "page")
    (page / "api").mkdir()
    (page / "api/desktop").write_text(json.dumps({
        "resize": True, "clipboard_limit": 1 << 24, "smallest_screen": [1, 1],
        "largest_screen": [4000, 4000]}))
    with open(page / "index.html", "a", encoding="utf-8") as index:
        index.write("""<script>window.WebSocket = class extends WebSocket {
          constructor() { super(`ws://127.0.0.1:${location.hash.slice(1)}`); }
        };</script>""")
    return in_chromium(lab, f"{origin}/page/?transport=rfb&size=actual#{{port}}")


def ours(lab, password=PASSWORD, *options):
    login = shlex.join(["--password-file", str(lab.write("own password", password)), *options])
    return Launch(
        f"{program('deskproto')} do 127.0.0.1::{{port}} --insecure --username test {login} "
        "sleep 3600", has_window=False)


def xfreerdp(lab):
    return Launch(
        f"xfreerdp{'3' * (FREERDP == 3)} /v:127.0.0.1:{{port}} /u:test /p:{PASSWORD} "
        "/cert:ignore /client-hostname:client /sound:sys:pulse",
        SoundServer(lab).env, protocol="rdpsnd")


def rdesktop(lab):
    (lab.home / ".asoundrc").write_text(ALSA_TO_PULSE)
    return Launch(
        f"yes yes | rdesktop -u test -p {PASSWORD} -n client -g 320x240 -a 32 "
        "-r sound:local:alsa 127.0.0.1:{port}",
        SoundServer(lab).env, protocol="rdpsnd")


VIEWERS = {"deskproto": ours, "deskproto-page": own_page, "TigerVNC": tigervnc,
           "TightVNC": tightvnc, "gvncviewer": gvncviewer, "Remmina": remmina,
           "LibVNCClient": libvncclient, "noVNC": novnc}
CLIENTS = {"xfreerdp": xfreerdp, "rdesktop": rdesktop}
ALL = {**VIEWERS, **CLIENTS}


def known_failures(name):
    return listed_in(baseline(f"viewers/{name}"))


def check_viewer(lab, launch, *options, display=None, timeout=TIMEOUT):
    where = []
    if launch.has_window:
        where = ["--display", (display or start_xvfb(lab, (800, 600))).name]
    return check(lab, "--run", launch.command, "--protocol", launch.protocol, *where,
                 *launch.options, *options, password=PASSWORD, timeout=timeout, env=launch.env,
                 command="check-viewer")


def survey(lab, name, *options):
    own = lab.under()
    return check_viewer(own, ALL[name](own), "--strict", "--intrusive", *options)


def survey_all(lab, names, options_for=lambda _: ()):
    """`options_for` takes the name of a viewer's baseline."""
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        return {
            name: pool.submit(survey, lab, name, *options_for(f"viewers/{name}")) for name in names}


def assert_as_known(run, name, judged):
    """Its failures are just those of its baseline, and no case of those groups is skipped."""
    assert (set(run.failures), run.error) == (set(known_failures(name)), ""), run.text
    for group in judged:
        verdicts = {
            case["verdict"] for each, case in run.cases.items()
            if each.startswith(f"viewer.{group}")}
        assert verdicts and "skip" not in verdicts, f"{group}\n{run.text}"
