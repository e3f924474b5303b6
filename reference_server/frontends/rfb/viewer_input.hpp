#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "reference_server/frontends/rfb/link.hpp"
#include "reference_server/frontends/rfb/settings.hpp"
#include "reference_server/frontends/services.hpp"

namespace deskproto::vnc {

/// Passes what one viewer does on to the desktop. Under `--view-only` it is given only warnings.
class ViewerInput final : public rfb::InputHandler {
 public:
  ViewerInput(const Services& services, const Settings& settings, Link& link);

  bool is(std::uint64_t controller) const { return controller_ && controller_->id() == controller; }
  bool congested() const { return controller_ && controller_->congested(); }
  /// Whether the ticket is for this viewer's oldest unanswered resize, which it then forgets.
  bool take_resize(std::uint64_t ticket);

 private:
  void on_key(std::uint32_t keysym, bool down, std::uint32_t scancode) override;
  void on_pointer(const rfb::PointerEvent& pointer) override;
  void on_text(const rfb::TextPiece& piece) override;
  std::optional<rfb::ResizeStatus> on_resize(const rfb::SetDesktopSize& request) override;
  void on_warning(const proto::Error& warning) override;

  const Settings& settings_;
  Link& link_;
  std::unique_ptr<desktop::Controller> controller_;
  std::optional<SilenceWatch> silence_watch_;
  std::string text_;
  std::deque<std::uint64_t> resizes_;
};

}  // namespace deskproto::vnc
