#include "reference_server/backends/x11/connection.hpp"

#include <fmt/format.h>
#include <xcb/sync.h>
#include <xcb/xfixes.h>
#include <xcb/xtest.h>

#include <utility>

#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::server::x11 {
namespace {

std::string_view advice_for(int error) {
  switch (error) {
    case XCB_CONN_CLOSED_PARSE_ERR: return "that is no display name; give one such as :1";
    case XCB_CONN_CLOSED_INVALID_SCREEN:
      return "it has no such screen; leave out the dot and number";
    default:
      return "no X server answers there, or it refused us; start one (such as Xvfb), name another "
             "with --display, set XAUTHORITY to its cookie file, or add --headless";
  }
}

}  // namespace

Connection::Connection(std::string display) : display_{std::move(display)} {
  int screen_number = 0;
  connection_.reset(xcb_connect(display_.c_str(), &screen_number));
  display_ = printable(display_);
  if (const int error = xcb_connection_has_error(*this)) {
    throw Failure{fmt::format("cannot open X display \"{}\": {}", display_, advice_for(error))};
  }
  auto screens = xcb_setup_roots_iterator(xcb_get_setup(*this));
  for (; screen_number > 0; --screen_number) xcb_screen_next(&screens);
  screen_ = screens.data;
  // A program that has grabbed the server may be waiting for input that only we can give it.
  if (has(xcb_test_id)) xcb_test_grab_control(*this, 1);
  // X.Org forgets that exemption for a client that is waiting its turn when a grab begins. With a
  // higher priority, ours always have their turn first.
  if (has(xcb_sync_id)) {
    reply(xcb_sync_initialize_reply, xcb_sync_initialize(*this, 3, 1));
    xcb_sync_set_priority(*this, XCB_NONE, 1);
  }
}

bool Connection::has(xcb_extension_t& extension) const {
  const auto* data = xcb_get_extension_data(*this, &extension);
  return data != nullptr && data->present != 0;
}

int Connection::require(xcb_extension_t& extension, std::string_view name,
                        std::string_view purpose) const {
  const auto* data = xcb_get_extension_data(*this, &extension);
  if (data == nullptr) {
    throw Failure{fmt::format("X display {} closed the connection; see its log", display_)};
  }
  if (data->present == 0) {
    throw Failure{fmt::format(
        "X display {0} lacks the {1} extension, which {2} needs; start it with \"+extension {1}\"",
        display_, name, purpose)};
  }
  return data->first_event;
}

int Connection::require_xfixes() const {
  const int first_event = require(xcb_xfixes_id, "XFIXES", "following the screen and the cursor");
  reply(xcb_xfixes_query_version_reply, xcb_xfixes_query_version(*this, 4, 0));
  return first_event;
}

bool Connection::succeeded(xcb_void_cookie_t cookie) const {
  const Reply<xcb_generic_error_t> error{xcb_request_check(*this, cookie)};
  return !error && !broken();
}

void Connection::sync() const { reply(xcb_get_input_focus_reply, xcb_get_input_focus(*this)); }

xcb_atom_t Connection::atom(std::string_view name, bool only_if_exists) const {
  const auto interned = reply(
      xcb_intern_atom_reply, xcb_intern_atom(*this, only_if_exists ? 1 : 0,
                                             static_cast<std::uint16_t>(name.size()), name.data()));
  return interned ? interned->atom : xcb_atom_t{XCB_ATOM_NONE};
}

xcb_window_t Connection::create_hidden_window() const {
  const xcb_window_t window = xcb_generate_id(*this);
  const std::uint32_t events = XCB_EVENT_MASK_PROPERTY_CHANGE;
  xcb_create_window(*this, 0, window, root(), 0, 0, 1, 1, 0, XCB_WINDOW_CLASS_INPUT_ONLY,
                    XCB_COPY_FROM_PARENT, XCB_CW_EVENT_MASK, &events);
  return window;
}

}  // namespace deskproto::server::x11
