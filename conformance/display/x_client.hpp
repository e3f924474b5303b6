#pragma once

#include <xcb/xcb.h>

#include <cstdlib>
#include <memory>
#include <string>
#include <string_view>

#include "proto/picture.hpp"

namespace deskproto::display {

/// Owns what a C library allocated, given the function that frees it.
template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

template <class T>
Owned<T> own(T* allocated_by_xcb) {
  return {allocated_by_xcb, [](T* memory) { std::free(memory); }};
}

/// A connection to an X display. Its end undoes all that it did there: windows, grabs, selections.
/// The reference server's X code is not used here, since that is among what this judges.
class XClient {
 public:
  /// Throws `Failure`.
  explicit XClient(const std::string& name);

  operator xcb_connection_t*() const { return connection_.get(); }
  const xcb_screen_t& screen() const { return *screen_; }
  xcb_window_t root() const { return screen_->root; }
  const std::string& name() const { return name_; }
  /// Of the screen, as it is now.
  proto::Rect bounds() const;
  bool has(xcb_extension_t& extension) const;

  /// Sends a request and waits for its reply. Throws `Failure` if there is none.
  template <class Reply, class Cookie>
  Owned<Reply> ask(Reply* (*wait)(xcb_connection_t*, Cookie, xcb_generic_error_t**),
                   Cookie cookie) const {
    xcb_generic_error_t* error = nullptr;
    Owned<Reply> reply = own(wait(*this, cookie, &error));
    const auto refusal = own(error);
    if (!reply) throw_lost();
    return reply;
  }
  /// Returns once the display has carried out every request so far.
  void sync() const;
  /// The next event that has come, or null.
  Owned<xcb_generic_event_t> poll() const { return own(xcb_poll_for_event(*this)); }
  xcb_atom_t atom(std::string_view name) const;

 private:
  [[noreturn]] void throw_lost() const;

  Owned<xcb_connection_t> connection_;
  std::string name_;
  const xcb_screen_t* screen_ = nullptr;
};

inline std::int16_t coordinate(int value) { return static_cast<std::int16_t>(value); }
inline std::uint16_t extent(int value) { return static_cast<std::uint16_t>(value); }

inline int kind_of(const xcb_generic_event_t& event) {
  constexpr int sent_by_a_client = 0x80;
  return event.response_type & ~sent_by_a_client;
}

template <class Event>
const Event& as(const xcb_generic_event_t& event) {
  return reinterpret_cast<const Event&>(event);
}

}  // namespace deskproto::display
