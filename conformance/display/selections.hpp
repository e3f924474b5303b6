#pragma once

#include <array>
#include <string>
#include <vector>

#include "conformance/display/x_client.hpp"

namespace deskproto::display {

/// An application that copies and pastes short texts. Servers use CLIPBOARD, PRIMARY or the first
/// cut buffer as they please, so it uses all three. Texts are UTF-8.
class Selections {
 public:
  /// Throws `Failure`, as every call may.
  explicit Selections(const std::string& display);

  void copy(std::string text);
  /// Asks each owner for its text, unless it has yet to answer. `serve` takes the answers.
  void paste();
  /// Whether an owner has yet to answer `paste`.
  bool pasting() const;
  /// Answers those who ask for what was copied, and adds to `pasted`.
  void serve();

  std::vector<std::string> pasted;

 private:
  struct Selection {
    xcb_atom_t name = XCB_NONE;
    bool asked = false;
  };

  void answer(const xcb_selection_request_event_t& request) const;
  void take(const xcb_selection_notify_event_t& answer);
  void read_text(xcb_window_t window, xcb_atom_t property);
  void write_text(xcb_window_t window, xcb_atom_t property, xcb_atom_t type) const;

  XClient x_;
  xcb_window_t window_;
  xcb_atom_t utf8_;
  xcb_atom_t targets_;
  std::array<Selection, 2> selections_;
  std::string copied_;
};

}  // namespace deskproto::display
