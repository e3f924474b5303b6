#pragma once

#include <vector>

#include "reference_server/backends/x11/clipboard/atoms.hpp"

namespace deskproto::server::x11 {

/// Offers a viewer's text to X applications, as both CLIPBOARD and PRIMARY.
class ClipboardOwner {
 public:
  ClipboardOwner(const Connection& x, const SelectionAtoms& atoms);

  xcb_window_t window() const { return window_; }
  void offer(std::shared_ptr<const std::string> utf8);
  /// The time at which the X server made us the owner, which applications may ask for.
  void set_acquired(xcb_timestamp_t time) { acquired_ = time; }
  void on_event(const xcb_generic_event_t& event);

 private:
  /// Text that goes out in pieces (INCR), one each time the requestor deletes the last.
  struct Transfer {
    xcb_window_t requestor;
    xcb_atom_t property;
    xcb_atom_t type;
    std::shared_ptr<const std::string> text;
    std::size_t sent = 0;
  };

  void answer(const xcb_selection_request_event_t& request);
  bool convert(xcb_window_t requestor, xcb_atom_t property, xcb_atom_t target);
  void begin(Transfer transfer);
  /// Returns how many bytes it wrote.
  std::size_t write_piece(Transfer& transfer) const;
  void on_property_deleted(xcb_window_t window, xcb_atom_t property);

  const Connection& x_;
  const SelectionAtoms& atoms_;
  xcb_window_t window_;
  xcb_timestamp_t acquired_ = XCB_CURRENT_TIME;
  std::shared_ptr<const std::string> text_;
  std::vector<Transfer> transfers_;
};

}  // namespace deskproto::server::x11
