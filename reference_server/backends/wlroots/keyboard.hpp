#pragma once

#include <map>

#include "reference_server/backends/wlroots/connection.hpp"
#include "reference_server/input/typist.hpp"

namespace deskproto::server::wlroots {

/// A virtual keyboard. It has a keymap and a state of its own, which start as the seat's layout.
class Keyboard final : public input::Typist {
 public:
  /// Without the protocol it sends nothing. Throws `Failure`.
  Keyboard(Connection& wayland, Object* seat, Notify notify);

 private:
  const input::Keymap& keymap() override { return keymap_; }
  std::optional<Snapshot> look() override;
  void send(input::Keycode key, bool down) override;
  void lock(input::Modifiers affected, input::Modifiers locked,
            std::optional<std::uint8_t> group) override;
  void lend(input::Keycode key, input::Keysym keysym) override;

  void upload(const std::string& text);
  void send_modifiers();

  Notify notify_;
  input::XkbContext context_;
  input::Keymap keymap_;
  std::string layout_;                          ///< The keymap's text, before any key was lent.
  std::map<std::string, input::Keysym> loans_;  ///< By the key's name.
  std::unique_ptr<xkb_state, Deleter<xkb_state_unref>> state_;
  OwnedObject device_;
  Leds leds_;
};

}  // namespace deskproto::server::wlroots
