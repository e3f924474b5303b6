#pragma once

#include <chrono>
#include <string>

namespace deskproto::server::core {

enum class Rights {
  full,
  view_only,  ///< It sees, hears and gets the clipboard, and changes nothing.
  guest,      ///< The same, without the clipboard.
};

/// What the core needs of one viewer's connection.
class Link {
 public:
  /// The viewer's address, for log lines.
  virtual const std::string& name() const = 0;
  /// Sends whatever a live viewer will answer.
  virtual void probe() = 0;
  /// How long the viewer has given no sign of life.
  virtual std::chrono::milliseconds silence() const = 0;
  /// Stops reading from the viewer, or goes on unless the link has a reason of its own not to.
  virtual void pause_reading(bool paused) = 0;

  /// They are granted at the login, before there is a seat.
  Rights rights = Rights::guest;

 protected:
  ~Link() = default;
};

}  // namespace deskproto::server::core
