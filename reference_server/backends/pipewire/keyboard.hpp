#pragma once

#include <array>

#include "reference_server/backends/pipewire/session.hpp"
#include "reference_server/input/typist.hpp"

namespace deskproto::server::pipewire {

/// Types on a desktop whose layout we do not know. Keys such as Ctrl and F1 lie alike in all
/// layouts, and go by their codes. Characters go by their symbols, and the compositor finds their
/// keys.
class Keyboard final : public input::Typist {
 public:
  /// Throws `Failure`.
  Keyboard(Session& session, screen::Notify notify);

  /// Where the session does not tell, the locks are taken to be off at first.
  void on_locks(screen::Leds leds);

 private:
  const input::Keymap& keymap() override { return keymap_; }
  std::optional<Snapshot> look() override;
  void send(input::Keycode key, bool down) override;
  void lock(input::Modifiers /*affected*/, input::Modifiers /*locked*/,
            std::optional<std::uint8_t> /*group*/) override {}
  void lend(input::Keycode key, input::Keysym keysym) override { symbols_[key] = keysym; }
  Plan plan(input::Keysym keysym, const input::KeyboardState& state,
            input::Keycode physical) override;

  Session& session_;
  screen::Notify notify_;
  input::Keymap keymap_;
  std::array<input::Keysym, 256> symbols_{};  ///< Of the keycodes that stand for one.
  screen::Leds leds_;
  bool told_of_locks_ = false;
};

}  // namespace deskproto::server::pipewire
