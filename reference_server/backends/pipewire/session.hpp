#pragma once

#include <memory>
#include <optional>

#include "reference_server/backends/pipewire/bus.hpp"
#include "reference_server/screen/backend.hpp"

namespace deskproto::server::pipewire {

/// What a session has been granted.
struct Grant {
  Descriptor pipewire;  ///< A connection to PipeWire, if the usual one is not to be used.
  std::uint32_t node = 0;
  bool keyboard = false;
  bool pointer = false;
  bool clipboard = false;
  bool cursor_apart = true;  ///< It comes beside the pictures, and not in them.
  bool is_virtual = false;   ///< The monitor was made for us, and takes the size that we ask for.
  screen::Description description;
};

/// A remote desktop session on the bus: the portal's, or Mutter's own. No call blocks.
class Session {
 public:
  struct Events {
    std::function<void()> closed;
    std::function<void(const std::vector<std::string>& types)> copied;
    std::function<void(std::uint32_t serial)> pasting;
    std::function<void(screen::Leds)> locks;
  };

  virtual ~Session() = default;

  virtual void subscribe(const Events& events) = 0;

  virtual void key_by_symbol(std::uint32_t keysym, bool down) = 0;
  virtual void key_by_code(int code, bool down) = 0;
  /// `picture` is the size of the stream, in whose pixels `position` is.
  virtual void move(proto::Point position, proto::Size picture) = 0;
  /// A move that goes nowhere.
  virtual void nudge() = 0;
  virtual void button(int code, bool down) = 0;
  virtual void scroll(std::uint32_t axis, int steps) = 0;

  virtual void offer_text() = 0;
  // The replies to these two hold a pipe.
  virtual void read_selection(const char* type, Bus::Handler on_reply) = 0;
  virtual void write_selection(std::uint32_t serial, Bus::Handler on_reply) = 0;
  virtual void end_writing(std::uint32_t serial) = 0;

  Grant grant;

 protected:
  /// Reads the options of either's `SelectionOwnerChanged`.
  static void on_owner_changed(sd_bus_message* message, const Events& events) {
    std::vector<std::string> types;
    bool is_own = false;
    read_dictionary(message, [&](std::string_view key) {
      if (key == "mime-types" || key == "mime_types") types = read_texts(message);
      if (key == "session-is-owner" || key == "session_is_owner")
        is_own = read_number(message) != 0;
    });
    if (!is_own && !types.empty()) events.copied(types);
  }
};

// Both wait until the session has started, and throw `Failure`.
/// Asks the user's consent, unless a token in `state_folder` shows that it has been given.
std::unique_ptr<Session> start_portal_session(Bus& bus, const screen::Options& options,
                                              const std::string& state_folder);
std::unique_ptr<Session> start_mutter_session(Bus& bus, const screen::Options& options);

}  // namespace deskproto::server::pipewire
