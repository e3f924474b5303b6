#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "reference_server/core/clipboard.hpp"
#include "reference_server/protocols/rfb/link.hpp"

namespace deskproto::server::rfb {

/// Passes what one viewer does on to its seat.
class ViewerInput final : public proto::rfb::InputHandler {
 public:
  ViewerInput(const core::Services& services, Link& link)
      : settings_{services.settings},
        link_{link},
        seat_{services, link},
        clipboard_{services.desktop, seat_} {}

  core::Seat& seat() { return seat_; }
  const core::Clipboard& clipboard() const { return clipboard_; }
  /// Whether the ticket is for this viewer's oldest unanswered resize, which it then forgets.
  bool take_resize(std::uint64_t ticket);

 private:
  void on_key(std::uint32_t keysym, bool down, std::uint32_t scancode) override;
  void on_pointer(const proto::rfb::PointerEvent& pointer) override;
  void on_text(const proto::rfb::TextPiece& piece) override;
  std::optional<proto::rfb::ResizeStatus> on_resize(
      const proto::rfb::SetDesktopSize& request) override;
  void on_warning(const proto::Error& warning) override;

  const core::Settings& settings_;
  Link& link_;
  core::Seat seat_;
  core::Clipboard clipboard_;
  std::deque<std::uint64_t> resizes_;
};

}  // namespace deskproto::server::rfb
