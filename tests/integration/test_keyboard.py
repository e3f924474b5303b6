"""What a viewer types is what an X application receives."""

import string

import pytest
from Xlib import X
from Xlib.ext import xtest

from harness.observer import Observer, keys_down
from harness.rfb import Encoding
from harness.server import start_server
from harness.waiting import wait_equal, wait_for
from harness.xserver import start_xvfb

SHIFT_L, SHIFT_R, CONTROL_L, CONTROL_R, CAPS_LOCK = range(0xFFE1, 0xFFE6)
META_L, ALT_L, ALT_R, SUPER_L, ALT_GR = 0xFFE7, 0xFFE9, 0xFFEA, 0xFFEB, 0xFE03
TAB, LEFT_TAB, RETURN, RIGHT, F1, F12 = 0xFF09, 0xFE20, 0xFF0D, 0xFF53, 0xFFBE, 0xFFC9
NUM_LOCK, KP_END, KP_1, KP_ADD = 0xFF7F, 0xFF9C, 0xFFB1, 0xFFAB
DEAD_ACUTE, DEAD_CIRCUMFLEX = 0xFE51, 0xFE52
CAPS_KEY, NUM_KEY, CONTROL_KEY, SHIFT_KEY, X_KEY = 66, 77, 37, 50, 53
LOCKS = {CAPS_KEY: X.LockMask, NUM_KEY: X.Mod2Mask}
PRINTABLE = string.digits + string.ascii_letters + string.punctuation + " "


class Desk:
    """A server, and an application with the focus."""

    def __init__(self, lab):
        self.display = start_xvfb(lab)
        self.observer = Observer(self.display)
        self.server = start_server(lab, self.display)
        self.viewer = None

    def use_layout(self, layout):
        self.display.run("setxkbmap", "-layout", layout)

    def tap_locally(self, keycode):
        xtest.fake_input(self.display.x, X.KeyPress, keycode)
        xtest.fake_input(self.display.x, X.KeyRelease, keycode)
        self.display.x.sync()

    @property
    def modifiers(self):
        return self.display.root.query_pointer().mask

    def set_lock(self, keycode, on):
        if bool(self.modifiers & LOCKS[keycode]) != on:
            self.tap_locally(keycode)

    def hold(self, modifier, *keysyms):
        self.viewer.key(modifier, True)
        self.viewer.tap(*keysyms)
        self.viewer.key(modifier, False)

    def received(self):
        """The key events since the last call. F12 marks the end of those on their way."""
        self.viewer.tap(F12)
        wait_for(lambda: any(key.keysym == F12 and not key.down for key in self.observer.keys),
                 "the last key")
        keys = [key for key in self.observer.keys if key.keysym != F12]
        self.observer.clear()
        return keys

    def typed(self):
        return "".join(key.text for key in self.received())

    def presses(self):
        return [key for key in self.received() if key.down]


@pytest.fixture(scope="module")
def shared_desk(module_lab):
    return Desk(module_lab)


@pytest.fixture
def desk(shared_desk):
    shared_desk.use_layout("us")
    for keycode in LOCKS:
        shared_desk.set_lock(keycode, False)
    shared_desk.viewer = shared_desk.server.connect(encodings=[Encoding.RAW, Encoding.QEMU_KEY])
    shared_desk.received()
    yield shared_desk
    shared_desk.viewer.close()
    wait_equal(lambda: keys_down(shared_desk.display), set())


@pytest.mark.parametrize("shift", [SHIFT_L, SHIFT_R])
def test_shift_is_lifted_or_added_as_the_character_needs(desk, shift):
    desk.hold(shift, ord("/"))
    desk.viewer.type("#")
    assert desk.typed() == "/#"
    assert keys_down(desk.display) == set() and desk.modifiers == 0


def test_lifted_shift_keys_come_back(desk):
    desk.viewer.key(SHIFT_L, True)
    desk.viewer.key(SHIFT_R, True)
    desk.viewer.type("7A")
    assert desk.typed() == "7A"
    assert keys_down(desk.display) == {SHIFT_KEY, 62}


def test_altgr_characters_arrive_with_and_without_altgr(desk):
    desk.use_layout("de")
    desk.hold(ALT_GR, ord("@"))
    desk.viewer.type("@")
    desk.hold(SHIFT_L, ord("@"))
    desk.hold(ALT_GR, ord("q"))
    desk.viewer.type("€")
    assert desk.typed() == "@@@q€"
    assert desk.modifiers == 0


@pytest.mark.parametrize("caps_lock", [False, True])
@pytest.mark.parametrize("layout", ["us", "de", "fr", "ru,us", "ca(multix)", "de(neo)"])
def test_all_of_ascii_types_on_any_layout(desk, layout, caps_lock):
    desk.set_lock(CAPS_KEY, caps_lock)
    desk.use_layout(layout)
    before = desk.modifiers
    desk.viewer.type(PRINTABLE + "éÉßñфФ")
    assert desk.typed() == PRINTABLE + "éÉßñфФ"
    assert desk.modifiers == before


def test_the_active_group_is_restored(desk):
    desk.use_layout("us,ru")
    desk.viewer.type("ф")
    assert [(key.keycode, key.text) for key in desk.presses()] == [(38, "ф")]
    desk.tap_locally(38)
    assert desk.typed() == "a"


@pytest.mark.parametrize("layout", ["us", "de"])
def test_accents_and_dead_keys_compose(desk, layout):
    desk.use_layout(layout)
    desk.viewer.tap(0xE9, DEAD_CIRCUMFLEX, ord("e"), DEAD_ACUTE, ord("E"), ord("^"))
    assert desk.typed() == "éêÉ^"


@pytest.mark.parametrize("caps_lock", [True, False])
def test_caps_lock_does_not_change_the_case(desk, caps_lock):
    desk.set_lock(CAPS_KEY, caps_lock)
    desk.viewer.type("aA")
    desk.hold(SHIFT_L, ord("a"), ord("A"))
    assert desk.typed() == "aAaA"
    assert bool(desk.modifiers & X.LockMask) == caps_lock


def test_caps_lock_does_not_add_shift_to_a_shortcut(desk):
    desk.set_lock(CAPS_KEY, True)
    desk.hold(CONTROL_L, ord("c"))
    last = desk.presses()[-1]
    assert (last.keysym, last.state) == (ord("c"), X.ControlMask)


@pytest.mark.parametrize("num_lock", [True, False])
def test_num_lock_does_not_change_the_keypad(desk, num_lock):
    desk.set_lock(NUM_KEY, num_lock)
    desk.received()
    desk.viewer.tap(KP_1, KP_END, KP_ADD)
    assert [key.keysym for key in desk.presses()] == [KP_1, KP_END, KP_ADD]
    assert bool(desk.modifiers & X.Mod2Mask) == num_lock


@pytest.mark.parametrize("layout", ["us", "de", "ru"])
def test_shortcuts_keep_their_modifiers(desk, layout):
    desk.use_layout(layout)
    for modifier, keysym, seen, state in [
            (SHIFT_L, TAB, LEFT_TAB, X.ShiftMask), (SHIFT_R, RIGHT, RIGHT, X.ShiftMask),
            (CONTROL_R, ord("v"), ord("v"), X.ControlMask), (ALT_L, F1, F1, X.Mod1Mask),
            (ALT_R, TAB, TAB, X.Mod1Mask), (META_L, RETURN, RETURN, X.Mod1Mask),
            (SUPER_L, ord("1"), ord("1"), X.Mod4Mask)]:
        desk.hold(modifier, keysym)
        last = desk.presses()[-1]
        assert (last.keysym, last.state) == (seen, state)


@pytest.mark.parametrize("character", "x#é")
def test_a_repeated_press_repeats(desk, character):
    for _ in range(3):
        desk.viewer.key(ord(character), True)
    desk.viewer.key(ord(character), False)
    assert desk.typed() == character * 3
    assert keys_down(desk.display) == set()


def test_a_repeated_press_of_a_modifier_or_lock_is_one_press(desk):
    for keysym in (SHIFT_L, CAPS_LOCK):
        for down in (True, True, False):
            desk.viewer.key(keysym, down)
    assert [key.keysym for key in desk.presses()] == [SHIFT_L, CAPS_LOCK]
    assert desk.modifiers == X.LockMask


def test_a_release_may_name_another_symbol_of_the_key(desk):
    desk.viewer.key(SHIFT_L, True)
    desk.viewer.key(ord("X"), True)
    desk.viewer.key(SHIFT_L, False)
    desk.viewer.key(ord("x"), False)
    assert desk.typed() == "X"
    assert keys_down(desk.display) == set()


def test_odd_keysyms_do_nothing(desk):
    terminate_server = 0xFED5
    desk.viewer.tap(0, 1, 0xFFFFFF, 0xFFFFFFFF, 0x80000061, terminate_server)
    desk.viewer.key(ord("a"), False)
    assert desk.received() == []


def test_keys_are_released_when_the_viewer_leaves(desk):
    leaver = desk.server.connect()
    leaver.key(CONTROL_L, True)
    leaver.key(ord("x"), True)
    wait_equal(lambda: keys_down(desk.display), {CONTROL_KEY, X_KEY})
    leaver.close()
    wait_equal(lambda: keys_down(desk.display), set())
    assert [(key.keycode, key.down) for key in desk.received()] == [
        (CONTROL_KEY, True), (X_KEY, True), (X_KEY, False), (CONTROL_KEY, False)]


def test_a_leaving_viewer_releases_only_its_own_keys(desk):
    desk.viewer.key(SHIFT_L, True)
    desk.received()
    leaver = desk.server.connect()
    leaver.key(SHIFT_L, True)
    leaver.key(CONTROL_L, True)
    wait_equal(lambda: keys_down(desk.display), {CONTROL_KEY, SHIFT_KEY})
    leaver.close()
    wait_equal(lambda: keys_down(desk.display), {SHIFT_KEY})


def test_more_foreign_characters_than_there_are_spare_keys(desk):
    text = "".join(chr(0x4E00 + index) for index in range(300)) + "😀"
    # A few at a time, so that a busy machine cannot put the application far behind.
    for start in range(0, len(text), 10):
        desk.viewer.type(text[start:start + 10])
        assert desk.typed() == text[start:start + 10]
    desk.viewer.type(PRINTABLE)
    assert desk.typed() == PRINTABLE


def test_a_burst_of_foreign_characters_keeps_its_order(desk):
    text = "".join(f"{chr(0x5E00 + index)}{index}" for index in range(30))
    desk.viewer.type(text)
    assert desk.typed() == text


@pytest.mark.parametrize("layout", ["de", "us"])
@pytest.mark.parametrize("alt", [ALT_R, ALT_GR])
def test_altgr_from_windows_types_its_characters(desk, layout, alt):
    desk.use_layout(layout)
    desk.viewer.key(CONTROL_L, True)
    desk.hold(alt, *map(ord, "@|\\"))
    desk.viewer.key(CONTROL_L, False)
    assert desk.typed() == "@|\\"
    assert keys_down(desk.display) == set()


@pytest.mark.parametrize("alt, keysym", [(ALT_R, ord("t")), (ALT_R, RIGHT), (ALT_L, ord("."))])
def test_ctrl_and_alt_still_make_a_shortcut(desk, alt, keysym):
    desk.viewer.key(CONTROL_L, True)
    desk.hold(alt, keysym)
    desk.viewer.key(CONTROL_L, False)
    last = desk.presses()[-1]
    assert (last.keysym, last.state) == (keysym, X.ControlMask | X.Mod1Mask)


@pytest.fixture
def scancodes(desk):
    desk.viewer.until(lambda: Encoding.QEMU_KEY in desk.viewer.announced, "scancodes on offer")

    def tap(code, keysym=0):
        desk.viewer.scancode(code, keysym, True)
        desk.viewer.scancode(code, keysym, False)
    return tap


def test_scancodes_press_physical_keys(desk, scancodes):
    desk.use_layout("de")
    for code in (0x15, 0xCD, 0x9C, 0x54, 0xB7, 0xC6, 0x55, 0xFFFF):
        scancodes(code)
    assert [key.keysym for key in desk.presses()] == [
        ord("z"), RIGHT, 0xFF8D, 0xFF61, 0xFF61, 0xFF13]


def test_the_keysym_wins_where_the_scancode_would_type_something_else(desk, scancodes):
    desk.use_layout("de")
    scancodes(0x15, ord("y"))
    scancodes(0x27, ord(";"))
    scancodes(0, ord("k"))
    assert desk.typed() == "y;k"


def test_a_scancode_is_released_whatever_its_keysym_has_become(desk, scancodes):
    desk.viewer.scancode(0x15, ord("x"), True)
    wait_equal(lambda: keys_down(desk.display), {X_KEY})
    desk.viewer.scancode(0x15, 0, False)
    wait_equal(lambda: keys_down(desk.display), set())


@pytest.mark.parametrize("encoding", [Encoding.QEMU_LED, Encoding.VMWARE_LED])
def test_leds_follow_the_locks(desk, encoding):
    desk.set_lock(NUM_KEY, True)
    viewer = desk.server.connect(encodings=[Encoding.RAW, encoding])
    viewer.until(lambda: viewer.leds == 0b010, "Num Lock")
    viewer.tap(CAPS_LOCK)
    viewer.until(lambda: viewer.leds == 0b110, "both locks")
    viewer.tap(NUM_LOCK)
    viewer.until(lambda: viewer.leds == 0b100, "Caps Lock")

    # Lifting Caps Lock to type a small letter must not make the viewer's LED blink.
    viewer.updates.clear()
    viewer.type("abc")
    desk.observer.wait_for_text("abc")
    desk.received()
    desk.set_lock(CAPS_KEY, False)
    viewer.until(lambda: viewer.leds == 0, "no locks")
    assert [rectangle.encoding for rectangle in viewer.rectangles].count(encoding) == 1
    viewer.close()


def test_the_bell_rings_once(desk):
    desk.viewer.refresh()
    desk.display.x.bell()
    desk.display.x.sync()
    desk.viewer.until(lambda: desk.viewer.bells, "the bell", request=False)
    desk.received()
    desk.viewer.refresh()
    assert desk.viewer.bells == 1
