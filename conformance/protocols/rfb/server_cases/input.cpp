// Keys, the pointer, and the small extensions around them. From outside, all that shows of an
// input event is whether the server read exactly its bytes.

#include <algorithm>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "proto/utf8.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;

/// Shift by itself types nothing.
constexpr std::uint32_t shift_keysym = 0xFFE1;
constexpr std::uint32_t shift_scancode = 0x2A;
constexpr std::uint16_t forward_button = 1U << 8;

template <class... Events>
Test accepts(std::optional<Encoding> extension, const Events&... events) {
  return [=](Run& run) {
    if (extension == Encoding::qemu_key) run.needs("rfb.input.qemu-key-announced");
    if (extension == Encoding::extended_mouse_buttons) {
      run.needs("rfb.input.extended-buttons-announced");
      run.needs("rfb.input.pointer");
    }
    Viewer viewer{run};
    if (extension) viewer.negotiate(*extension);
    viewer.send(events...);
    viewer.barrier();
  };
}

Test announces(Encoding extension) {
  return [=](Run& run) { Viewer{run}.negotiate(extension); };
}

Test reports_leds(Encoding encoding) {
  return [=](Run& run) {
    Viewer viewer{run};
    viewer.list({Encoding::raw, encoding});
    viewer.barrier();
    skip_unless(viewer.events().first<LedState>() != nullptr,
                fmt::format("the server sends no {}", name_of(encoding)));
  };
}

void desktop_name(Run& run) {
  Viewer viewer{run};
  viewer.list({Encoding::raw, Encoding::desktop_name});
  viewer.barrier();
  const auto* name = viewer.events().first<DesktopName>();
  skip_unless(name != nullptr, "the server sends no DesktopName while its name stays the same");
  require(proto::is_utf8(name->desktop_name.bytes()), "UTF-8",
          fmt::format("\"{}\"", name->desktop_name.view()));
}

/// No operation is ever asked for: each would shut the machine down or restart it.
void xvp(Run& run) {
  Viewer viewer{run};
  viewer.negotiate(Encoding::xvp);
  const ServerXvp& message = *viewer.events().first<ServerXvp>();
  require(message.code == XvpCode::init && message.version >= 1, "code 1, and a version from 1 on",
          fmt::format("code {}, version {}", static_cast<int>(message.code), message.version));
}

}  // namespace

void add_input_cases(Cases& cases) {
  const auto section = [&](std::string_view name) {
    return Section{cases, "rfb.input", fmt::format("rfbproto, {}", name)};
  };
  section("KeyEvent")
      .must("key", "A key's press, repeat and release are accepted.",
            accepts({}, KeyEvent{true, shift_keysym}, KeyEvent{true, shift_keysym},
                    KeyEvent{false, shift_keysym}))
      .intrusive();
  section("PointerEvent")
      .must("pointer", "A move of the pointer is accepted.", accepts({}, PointerEvent{0, {3, 3}}))
      .intrusive();
  section("PointerEvent")
      .info("pointer-off-screen", "Whether a pointer position off the screen is tolerated.",
            [](Run& run) {
              run.needs("rfb.input.pointer");
              accepts({}, PointerEvent{0, {30000, 30000}}, PointerEvent{0, {3, 3}})(run);
              run.note("it is");
            })
      .intrusive();

  section("QEMU Extended Key Event Pseudo-encoding")
      .must("qemu-key-announced", "QEMU key events are announced by a rectangle with no data.",
            announces(Encoding::qemu_key));
  section("QEMU Extended Key Event Message")
      .must("qemu-key", "Once announced, a key with a scancode is accepted.",
            accepts(Encoding::qemu_key, QemuKeyEvent{true, shift_keysym, shift_scancode},
                    QemuKeyEvent{false, shift_keysym, shift_scancode}))
      .intrusive();
  section("ExtendedMouseButtons Pseudo-encoding")
      .must("extended-buttons-announced",
            "Extended mouse buttons are announced by a rectangle with no data.",
            announces(Encoding::extended_mouse_buttons));
  section("PointerEvent")
      .must("extended-buttons",
            "Once announced, a PointerEvent with the marker bit has seven bytes.",
            accepts(Encoding::extended_mouse_buttons, PointerEvent{forward_button, {3, 3}, true},
                    PointerEvent{0, {3, 3}, true}))
      .intrusive();
  section("QEMU LED State Pseudo-encoding")
      .must("qemu-leds", "The state of the lock keys is one byte.",
            reports_leds(Encoding::qemu_leds));
  section("VMware LED State Pseudo-encoding")
      .must("vmware-leds", "The state of the lock keys is four bytes.",
            reports_leds(Encoding::vmware_leds));

  Section{cases, "rfb.desktop-name", "rfbproto, DesktopName Pseudo-encoding"}.must(
      "utf-8", "A new desktop name is UTF-8.", desktop_name);
  Section{cases, "rfb.xvp", "rfbproto, xvp Server Message"}.must(
      "init", "xvp is announced by XVP_INIT, with the highest version that the server has.", xvp);
}

}  // namespace deskproto::rfb::server_cases
