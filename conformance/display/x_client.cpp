#include "conformance/display/x_client.hpp"

#include <fmt/format.h>
#include <xcb/sync.h>
#include <xcb/xtest.h>

#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::display {

XClient::XClient(const std::string& name)
    : connection_{nullptr, xcb_disconnect}, name_{printable(name)} {
  int wanted = 0;
  connection_.reset(xcb_connect(name.c_str(), &wanted));
  if (xcb_connection_has_error(*this) != 0) {
    throw Failure{fmt::format(
        "cannot open X display \"{}\"; give --display a name such as :1, and check XAUTHORITY",
        name_)};
  }
  auto each = xcb_setup_roots_iterator(xcb_get_setup(*this));
  while (wanted-- > 0) xcb_screen_next(&each);
  screen_ = each.data;
  // A window manager that has grabbed the server may wait for a release that we have yet to send.
  if (has(xcb_test_id)) xcb_test_grab_control(*this, 1);
  // X.Org forgets that exemption for a client that is waiting its turn when a grab begins.
  if (has(xcb_sync_id)) {
    ask(xcb_sync_initialize_reply, xcb_sync_initialize(*this, 3, 1));
    xcb_sync_set_priority(*this, XCB_NONE, 1);
  }
}

bool XClient::has(xcb_extension_t& extension) const {
  const auto* data = xcb_get_extension_data(*this, &extension);
  return data != nullptr && data->present != 0;
}

proto::Rect XClient::bounds() const {
  const auto geometry = ask(xcb_get_geometry_reply, xcb_get_geometry(*this, root()));
  return {0, 0, geometry->width, geometry->height};
}

void XClient::sync() const { ask(xcb_get_input_focus_reply, xcb_get_input_focus(*this)); }

xcb_atom_t XClient::atom(std::string_view name) const {
  const auto size = static_cast<std::uint16_t>(name.size());
  // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): the size goes with it.
  return ask(xcb_intern_atom_reply, xcb_intern_atom(*this, 0, size, name.data()))->atom;
}

void XClient::throw_lost() const {
  throw Failure{fmt::format("X display {} has ended, or refused a request; see its log", name_)};
}

}  // namespace deskproto::display
