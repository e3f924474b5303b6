#pragma once

#include <list>
#include <string>
#include <vector>

#include "reference_server/backends/wlroots/interfaces.hpp"
#include "reference_server/backends/wlroots/object.hpp"
#include "reference_server/screen/backend.hpp"
#include "reference_server/screen/foreign_picture.hpp"
#include "support/deleter.hpp"

namespace deskproto::server::wlroots {

// A back end speaks in these terms throughout.
using namespace server::screen;

struct Output {
  /// A real monitor could go dark on a mode that we make up.
  bool is_virtual() const { return name.starts_with("HEADLESS-"); }

  OwnedObject object;
  std::uint32_t global = 0;
  std::string name{};
  proto::Size mode{};  ///< In pixels of its buffer.
  int millihertz = 0;
  Orientation orientation{};
  bool gone = false;
};

/// A connection to the compositor. The calls that read throw `Failure` once that has gone.
class Connection {
 public:
  explicit Connection(const std::string& display);

  /// Such as `Wayland display wayland-1`.
  const std::string& name() const { return name_; }
  int descriptor() const { return wl_display_get_fd(display_.get()); }

  bool has(const wl_interface& interface) const;
  /// Null unless the compositor has that version, which is by default the interface's own.
  OwnedObject bind(const wl_interface& interface, int version = 0);
  /// Those that there were at the start.
  const std::list<Output>& outputs() const { return outputs_; }
  /// The first, if `wanted` is empty.
  const Output& output(const std::string& wanted) const;

  /// Handles the events that have come. It never waits.
  void dispatch();
  /// False if the compositor has no room for all that is queued.
  bool flush();
  /// False if `done` does not come to hold in that time.
  bool wait(const std::function<bool()>& done, Clock::duration patience);
  /// Waits until the compositor has handled all that was sent.
  void sync();

 private:
  struct Global {
    std::uint32_t number;
    std::string interface;
    std::uint32_t version;
  };

  OwnedObject bind(const Global& global, const wl_interface& interface, std::uint32_t version);
  void add_output(const Global& global);
  [[noreturn]] void fail() const;

  std::string name_;
  std::unique_ptr<wl_display, Deleter<wl_display_disconnect>> display_;
  OwnedObject registry_;
  std::vector<Global> globals_;
  std::list<Output> outputs_;
};

/// The time of an input event.
std::uint32_t now_in_milliseconds();

}  // namespace deskproto::server::wlroots
