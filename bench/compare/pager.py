"""Runs in a terminal. Thirty times a second it scrolls a line, or turns a page, of coloured words.

Usage: pager.py (scroll | pages)
"""

import itertools
import os
import random
import sys
import time

columns, rows = os.get_terminal_size()
random.seed(0)
words = ["".join(random.choices("etaoinshrdlucmfw", k=random.randint(2, 9))) for _ in range(500)]
lines = [f"\x1b[{31 + number % 7}m" + " ".join(random.choices(words, k=60))[:columns - 1]
         for number in range(1009)]
text = itertools.cycle(lines)
start = time.monotonic()
for frame in itertools.count():
    body = "".join("\r\n" + next(text)
                   for _ in range(1 if sys.argv[1] == "scroll" and frame else rows))
    grey = frame % 16 * 17
    stamp = f"\x1b[H\x1b[48;2;{grey};{grey};{grey}m  \x1b[m"
    # The terminal shows all that lies between the first and the last sequence at once.
    print(f"\x1b[?2026h\x1b[?25l\x1b[{rows}H{body}{stamp}\x1b[?2026l", end="", flush=True)
    time.sleep(max(start + (frame + 1) / 30 - time.monotonic(), 0))
