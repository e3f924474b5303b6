"""A correct mock as a program: python3 -m harness.mock_viewer (rfb | rdpsnd) PORT"""

import sys

from . import rfb_viewer, sound_client, visit

visit(rfb_viewer() if sys.argv[1] == "rfb" else sound_client(), int(sys.argv[2]))
