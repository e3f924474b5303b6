#pragma once

#include <atomic>

#include "reference_server/backends/x11/clipboard/clipboard_owner.hpp"
#include "reference_server/backends/x11/clipboard/clipboard_reader.hpp"
#include "reference_server/screen/notices.hpp"

namespace deskproto::server::x11 {

/// Text between viewers and X applications, both ways.
class Clipboard {
 public:
  /// What applications copy is read only while `watched`. Throws `Failure`.
  Clipboard(const Connection& x, std::size_t limit, const std::atomic<bool>& watched,
            Notify notify);

  void set(std::uint64_t controller, std::string_view utf8);
  void on_event(const xcb_generic_event_t& event);

 private:
  void on_text(std::string text);

  const Connection& x_;
  std::size_t limit_;
  const std::atomic<bool>& watched_;
  Notify notify_;
  int owner_event_;
  SelectionAtoms atoms_;
  ClipboardOwner owner_;
  ClipboardReader reader_;
  std::shared_ptr<const std::string> from_viewer_;
};

}  // namespace deskproto::server::x11
