#include "conformance/display/input_watch.hpp"

#include <xkbcommon/xkbcommon-x11.h>

#include <array>
#include <span>

// The header has members named `explicit`.
#pragma GCC diagnostic push
#ifdef __clang__
#pragma clang diagnostic ignored "-Wkeyword-macro"
#endif
#define explicit explicit_member  // NOLINT
#include <xcb/xkb.h>
#undef explicit
#pragma GCC diagnostic pop

#include "support/failure.hpp"

namespace deskproto::display {
namespace {

bool use_xkb(const XClient& x) {
  return xkb_x11_setup_xkb_extension(x, 1, 0, XKB_X11_SETUP_XKB_EXTENSION_NO_FLAGS, nullptr,
                                     nullptr, nullptr, nullptr) != 0;
}

bool grab_input(const XClient& x) {
  constexpr auto mode = XCB_GRAB_MODE_ASYNC;
  constexpr std::uint16_t events =
      XCB_EVENT_MASK_BUTTON_PRESS | XCB_EVENT_MASK_BUTTON_RELEASE | XCB_EVENT_MASK_POINTER_MOTION;
  const auto keyboard = xcb_grab_keyboard(x, 0, x.root(), XCB_CURRENT_TIME, mode, mode);
  const auto pointer =
      xcb_grab_pointer(x, 0, x.root(), events, mode, mode, XCB_NONE, XCB_NONE, XCB_CURRENT_TIME);
  return x.ask(xcb_grab_keyboard_reply, keyboard)->status == XCB_GRAB_STATUS_SUCCESS &&
         x.ask(xcb_grab_pointer_reply, pointer)->status == XCB_GRAB_STATUS_SUCCESS;
}

Owned<xkb_state> current_layout(const XClient& x) {
  const Owned<xkb_context> context{xkb_context_new(XKB_CONTEXT_NO_DEFAULT_INCLUDES),
                                   xkb_context_unref};
  const Owned<xkb_keymap> keymap{
      xkb_x11_keymap_new_from_device(context.get(), x, xkb_x11_get_core_keyboard_device_id(x),
                                     XKB_KEYMAP_COMPILE_NO_FLAGS),
      xkb_keymap_unref};
  if (!keymap) throw Failure{"cannot read the X display's keyboard layout; see its log"};
  return {xkb_state_new(keymap.get()), xkb_state_unref};
}

std::uint32_t xkb_keysym(xkb_state* layout, const xcb_key_press_event_t& event) {
  const unsigned group = event.state >> 13 & 3;
  xkb_state_update_mask(layout, event.state & 255, 0, 0, 0, 0, group);
  return xkb_state_key_get_one_sym(layout, event.detail);
}

/// By the rules of the core protocol's section on keyboards, for the first group.
std::uint32_t core_keysym(const XClient& x, const xcb_key_press_event_t& event) {
  const auto reply =
      x.ask(xcb_get_keyboard_mapping_reply, xcb_get_keyboard_mapping(x, event.detail, 1));
  const std::span listed{xcb_get_keyboard_mapping_keysyms(reply.get()), reply->length};
  if (listed.empty()) return XKB_KEY_NoSymbol;
  const bool has_two = listed.size() > 1 && listed[1] != XKB_KEY_NoSymbol;
  const std::uint32_t plain = has_two ? listed[0] : xkb_keysym_to_lower(listed[0]);
  const std::uint32_t shifted = has_two ? listed[1] : xkb_keysym_to_upper(listed[0]);
  const std::uint32_t keysym = (event.state & XCB_MOD_MASK_SHIFT) != 0 ? shifted : plain;
  return (event.state & XCB_MOD_MASK_LOCK) != 0 ? xkb_keysym_to_upper(keysym) : keysym;
}

}  // namespace

InputWatch::InputWatch(const std::string& display)
    : x_{display}, has_xkb_{use_xkb(x_)}, has_grabs_{grab_input(x_)} {}

int InputWatch::button_count() const {
  return x_.ask(xcb_get_pointer_mapping_reply, xcb_get_pointer_mapping(x_))->map_len;
}

bool InputWatch::caps_lock() const {
  if (!has_xkb_) return false;
  const auto light =
      xcb_xkb_get_named_indicator(x_, XCB_XKB_ID_USE_CORE_KBD, XCB_XKB_LED_CLASS_DFLT_XI_CLASS,
                                  XCB_XKB_ID_DFLT_XI_ID, x_.atom("Caps Lock"));
  return x_.ask(xcb_xkb_get_named_indicator_reply, light)->on != 0;
}

void InputWatch::set_caps_lock(bool on) const {
  if (!has_xkb_) return;
  xcb_xkb_latch_lock_state(x_, XCB_XKB_ID_USE_CORE_KBD, XCB_MOD_MASK_LOCK,
                           on ? XCB_MOD_MASK_LOCK : 0, 0, 0, 0, 0, 0);
  x_.sync();
}

void InputWatch::read() {
  std::vector<xcb_key_press_event_t> key_events;
  while (const auto event = x_.poll()) {
    const int kind = kind_of(*event);
    if (kind == XCB_KEY_PRESS || kind == XCB_KEY_RELEASE) {
      key_events.push_back(as<xcb_key_press_event_t>(*event));
    } else if (kind == XCB_BUTTON_PRESS || kind == XCB_BUTTON_RELEASE) {
      const auto& click = as<xcb_button_press_event_t>(*event);
      clicks.push_back({kind == XCB_BUTTON_PRESS, click.detail, {click.root_x, click.root_y}});
    } else if (kind == XCB_MOTION_NOTIFY) {
      const auto& move = as<xcb_motion_notify_event_t>(*event);
      moves.push_back({move.root_x, move.root_y});
    }
  }
  if (!key_events.empty()) add_keys(key_events);
}

void InputWatch::add_keys(const std::vector<xcb_key_press_event_t>& events) {
  // Read each time, since a server may add a symbol to the layout in order to type it.
  const auto layout = has_xkb_ ? current_layout(x_) : Owned<xkb_state>{nullptr, xkb_state_unref};
  for (const xcb_key_press_event_t& event : events) {
    keys.push_back({event.response_type == XCB_KEY_PRESS, event.detail,
                    layout ? xkb_keysym(layout.get(), event) : core_keysym(x_, event),
                    (event.state & XCB_MOD_MASK_SHIFT) != 0,
                    (event.state & XCB_MOD_MASK_CONTROL) != 0});
  }
}

std::string keysym_name(std::uint32_t keysym) {
  std::array<char, 64> name{};
  return xkb_keysym_get_name(keysym, name.data(), name.size()) > 0 ? name.data() : "NoSymbol";
}

}  // namespace deskproto::display
