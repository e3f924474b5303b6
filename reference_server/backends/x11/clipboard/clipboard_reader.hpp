#pragma once

#include <functional>
#include <vector>

#include "reference_server/backends/x11/clipboard/atoms.hpp"

namespace deskproto::server::x11 {

/// Fetches the text that an X application has copied, without ever waiting for the application.
class ClipboardReader {
 public:
  /// `on_text` gets clean UTF-8 of at most `limit` bytes.
  ClipboardReader(const Connection& x, const SelectionAtoms& atoms, std::size_t limit,
                  std::function<void(std::string)> on_text);

  /// Asks the clipboard's owner for its text. Earlier fetches are abandoned.
  void fetch(xcb_timestamp_t time);
  /// What is still on its way is accepted and thrown away, so that its sender is not left waiting.
  void abandon();
  void on_event(const xcb_generic_event_t& event);

 private:
  /// Each has its own window, so that a late answer cannot be taken for another's.
  struct Transfer {
    xcb_window_t window;
    xcb_timestamp_t time;
    bool wanted = true;
    bool incremental = false;
    bool latin1 = false;
    std::string bytes;

    void discard() {
      wanted = false;
      std::string{}.swap(bytes);
    }
  };
  using Transfers = std::vector<Transfer>;

  void request(const Transfer& transfer, xcb_atom_t target) const;
  void on_answer(Transfers::iterator transfer, const xcb_selection_notify_event_t& answer);
  void take_piece(Transfers::iterator transfer);
  void drop_as_too_large(Transfer& transfer) const;
  void finish(Transfers::iterator transfer);
  void forget(Transfers::iterator transfer);

  const Connection& x_;
  const SelectionAtoms& atoms_;
  std::size_t limit_;
  std::function<void(std::string)> on_text_;
  Transfers transfers_;
};

}  // namespace deskproto::server::x11
