#include "reference_server/backends/wlroots/keyboard.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <utility>

#include "support/descriptor.hpp"
#include "support/failure.hpp"

namespace deskproto::server::wlroots {
namespace {

xkb_keymap* compile(xkb_context* context, const std::string& text) {
  return xkb_keymap_new_from_string(context, text.c_str(), XKB_KEYMAP_FORMAT_TEXT_V1,
                                    XKB_KEYMAP_COMPILE_NO_FLAGS);
}

/// Empty if the seat has no keyboard.
std::string keymap_of_seat(Connection& wayland) {
  constexpr int with_release = 3;
  constexpr std::uint32_t largest = 1 << 20;
  std::string text;
  OwnedObject keyboard;
  const OwnedObject seat = wayland.bind(wl_seat_interface, with_release);
  if (!seat) return text;
  seat->listen([&](std::string_view event, const wl_argument* values) {
    if (event != "capabilities" || (values[0].u & WL_SEAT_CAPABILITY_KEYBOARD) == 0 || keyboard)
      return;
    keyboard = seat->create(wl_keyboard_interface, "get_keyboard", new_id);
    keyboard->listen([&](std::string_view detail, const wl_argument* details) {
      if (detail != "keymap") return;
      const Descriptor file{details[1].h};
      text.resize(std::min(details[2].u, largest));
      if (pread(file.get(), text.data(), text.size(), 0) < 0) text.clear();
    });
  });
  wayland.sync();
  wayland.sync();
  if (keyboard) keyboard->send("release");
  return text;
}

xkb_keymap* first_keymap(xkb_context* context, Connection& wayland) {
  xkb_keymap* keymap = compile(context, keymap_of_seat(wayland));
  if (keymap == nullptr)
    keymap = xkb_keymap_new_from_names(context, nullptr, XKB_KEYMAP_COMPILE_NO_FLAGS);
  if (keymap == nullptr) throw Failure{"cannot load a keyboard layout; check XKB_DEFAULT_LAYOUT"};
  return keymap;
}

}  // namespace

Keyboard::Keyboard(Connection& wayland, Object* seat, Notify notify)
    : notify_{std::move(notify)},
      context_{input::make_xkb_context(XKB_CONTEXT_NO_FLAGS)},
      keymap_{first_keymap(context_.get(), wayland)},
      state_{xkb_state_new(keymap_.get())} {
  const std::unique_ptr<char, void (*)(void*)> text{
      xkb_keymap_get_as_string(keymap_.get(), XKB_KEYMAP_FORMAT_TEXT_V1), std::free};
  if (!state_ || !text) throw std::bad_alloc{};
  layout_ = text.get();
  const OwnedObject manager = wayland.bind(virtual_keyboard_manager);
  if (!manager || seat == nullptr) return;
  device_ = manager->create(virtual_keyboard, "create_virtual_keyboard", seat->get(), new_id);
  upload(layout_);
}

void Keyboard::upload(const std::string& text) {
  SharedMemory memory{text.size() + 1};
  std::memcpy(memory.data(), text.c_str(), text.size() + 1);
  const Descriptor file{memory.take_descriptor()};
  if (!file) throw std::bad_alloc{};
  device_->send("keymap", WL_KEYBOARD_KEYMAP_FORMAT_XKB_V1, file.get(),
                static_cast<std::uint32_t>(text.size() + 1));
  send_modifiers();
}

std::optional<Keyboard::Snapshot> Keyboard::look() {
  if (!device_) return std::nullopt;
  const auto modifiers = [this](xkb_state_component part) {
    return static_cast<input::Modifiers>(xkb_state_serialize_mods(state_.get(), part));
  };
  const auto group = [this](xkb_state_component part) {
    return static_cast<std::uint8_t>(xkb_state_serialize_layout(state_.get(), part));
  };
  return Snapshot{{.held = modifiers(XKB_STATE_MODS_DEPRESSED),
                   .latched = modifiers(XKB_STATE_MODS_LATCHED),
                   .locked = modifiers(XKB_STATE_MODS_LOCKED),
                   .group = group(XKB_STATE_LAYOUT_EFFECTIVE)},
                  group(XKB_STATE_LAYOUT_LOCKED)};
}

void Keyboard::send(input::Keycode key, bool down) {
  device_->send("key", now_in_milliseconds(), key - input::first_keycode, down ? 1 : 0);
  if (xkb_state_update_key(state_.get(), key, down ? XKB_KEY_DOWN : XKB_KEY_UP) == 0) return;
  // The compositor leaves this to a virtual keyboard.
  send_modifiers();
  // A lock that is lifted for one keystroke goes unreported.
  if (keymap_.is_held_modifier(key)) return;
  const auto lit = [this](const char* name) {
    return xkb_state_led_name_is_active(state_.get(), name) > 0;
  };
  const Leds leds{lit(XKB_LED_NAME_SCROLL), lit(XKB_LED_NAME_NUM), lit(XKB_LED_NAME_CAPS)};
  if (leds != std::exchange(leds_, leds)) notify_(leds);
}

void Keyboard::lock(input::Modifiers affected, input::Modifiers locked,
                    std::optional<std::uint8_t> group) {
  const std::optional<Snapshot> now = look();
  if (!now) return;
  xkb_state_update_mask(state_.get(), now->state.held, now->state.latched,
                        (now->state.locked & ~unsigned{affected}) | locked,
                        xkb_state_serialize_layout(state_.get(), XKB_STATE_LAYOUT_DEPRESSED), 0,
                        group.value_or(now->locked_group));
  send_modifiers();
}

void Keyboard::send_modifiers() {
  const input::KeyboardState state = look().value_or(Snapshot{}).state;
  device_->send("modifiers", state.held, state.latched, state.locked, state.group);
}

void Keyboard::lend(input::Keycode key, input::Keysym keysym) {
  loans_[xkb_keymap_key_get_name(keymap_.get(), key)] = keysym;
  std::string keys;
  for (const auto& [name, symbol] : loans_)
    keys += fmt::format("key <{}> {{ [ {:#x} ] }};\n", name, symbol);
  // The symbols are the last part of a keymap, so they end at its last brace but one.
  std::string text = layout_;
  text.insert(text.rfind('}', text.rfind('}') - 1), keys);
  xkb_keymap* const compiled = compile(context_.get(), text);
  if (compiled == nullptr) return;
  keymap_ = input::Keymap{compiled};
  upload(text);
}

}  // namespace deskproto::server::wlroots
