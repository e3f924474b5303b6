#pragma once

#include <xcb/xcb.h>

#include <atomic>
#include <cstdlib>
#include <memory>
#include <string>
#include <string_view>

#include "reference_server/screen/backend.hpp"
#include "reference_server/screen/mailbox.hpp"
#include "support/deleter.hpp"

namespace deskproto::server::x11 {

// A back end speaks in these terms throughout.
using namespace server::screen;

struct Free {
  void operator()(void* memory) const { std::free(memory); }
};

/// A reply, event or error that libxcb allocated.
template <class T>
using Reply = std::unique_ptr<T, Free>;

/// Without the bit that marks an event as sent by a client.
inline int type_of(const xcb_generic_event_t& event) { return event.response_type & 0x7F; }

template <class Event>
const Event& event_as(const xcb_generic_event_t& event) {
  return reinterpret_cast<const Event&>(event);
}

/// Where the part of the screen that is served begins. The capture thread sets it.
struct Origin {
  proto::Point get() const { return {x, y}; }

  std::atomic<int> x = 0;
  std::atomic<int> y = 0;
};

/// A connection to one screen of an X server, for one thread at a time. It goes on working while
/// another program has grabbed the server, but making one waits for the end of the grab.
class Connection {
 public:
  /// Throws `Failure`.
  explicit Connection(std::string display);

  operator xcb_connection_t*() const { return connection_.get(); }
  const std::string& display() const { return display_; }
  const xcb_screen_t& screen() const { return *screen_; }
  xcb_window_t root() const { return screen_->root; }
  bool broken() const { return xcb_connection_has_error(*this) != 0; }

  bool has(xcb_extension_t& extension) const;
  /// Returns the number of the extension's first event. Throws `Failure` if it is missing.
  int require(xcb_extension_t& extension, std::string_view name, std::string_view purpose) const;
  /// Like `require`, and agrees on a version, without which XFIXES takes no request.
  int require_xfixes() const;

  /// Waits for a reply, which is null if the request failed.
  template <class Result, class Cookie>
  Reply<Result> reply(Result* (*wait)(xcb_connection_t*, Cookie, xcb_generic_error_t**),
                      Cookie cookie) const {
    xcb_generic_error_t* error = nullptr;
    Reply<Result> result{wait(*this, cookie, &error)};
    std::free(error);
    return result;
  }
  /// Waits for the outcome of a `_checked` request.
  bool succeeded(xcb_void_cookie_t cookie) const;
  /// Waits until the server has carried out every request so far.
  void sync() const;

  xcb_atom_t atom(std::string_view name, bool only_if_exists = false) const;
  /// A window that is never shown, and reports changes to its properties.
  xcb_window_t create_hidden_window() const;

 private:
  std::string display_;
  std::unique_ptr<xcb_connection_t, Deleter<xcb_disconnect>> connection_;
  const xcb_screen_t* screen_ = nullptr;
};

}  // namespace deskproto::server::x11
