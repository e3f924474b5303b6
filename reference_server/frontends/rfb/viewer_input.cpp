#include "reference_server/frontends/rfb/viewer_input.hpp"

#include <utility>

#include "support/explain.hpp"
#include "support/log.hpp"

namespace deskproto::vnc {

ViewerInput::ViewerInput(const Services& services, const Settings& settings, Link& link)
    : settings_{settings}, link_{link} {
  if (settings.view_only) return;
  controller_ = services.desktop.make_controller();
  silence_watch_.emplace(services.loop, *controller_, link);
}

void ViewerInput::on_key(std::uint32_t keysym, bool down, std::uint32_t scancode) {
  controller_->scancode(scancode, keysym, down);
  silence_watch_->on_input();
}

void ViewerInput::on_pointer(const rfb::PointerEvent& pointer) {
  controller_->pointer(pointer.position, pointer.buttons);
  silence_watch_->on_input();
}

void ViewerInput::on_text(const rfb::TextPiece& piece) {
  if (piece.first) text_.clear();
  text_ += piece.text.view();
  if (piece.last) controller_->set_clipboard(std::exchange(text_, {}));
}

std::optional<rfb::ResizeStatus> ViewerInput::on_resize(const rfb::SetDesktopSize& request) {
  desktop::Monitors monitors;
  for (const auto& [id, area, flags] : request.screens) monitors.push_back({id, area, flags});
  resizes_.push_back(controller_->resize(request.size, std::move(monitors)));
  return std::nullopt;
}

bool ViewerInput::take_resize(std::uint64_t ticket) {
  if (resizes_.empty() || resizes_.front() != ticket) return false;
  resizes_.pop_front();
  return true;
}

void ViewerInput::on_warning(const proto::Error& warning) {
  if (warning.message == rfb::ServerCutText::name) {
    return log::warn(
        "{}: did not send a clipboard of {} bytes: this viewer cannot ask for one over {}",
        link_.name(), warning.value,
        rfb::ClipboardExchange<proto::Side::server>::most_unasked_bytes);
  }
  if (warning.message != rfb::ClientCutText::name) {
    return log::warn("{}: did not send a clipboard: {}", link_.name(), explain(warning));
  }
  ++link_.tally().dropped_messages;
  if (warning.cause == proto::Cause::over_limit) {
    log::warn("{}: skipped a clipboard of {} bytes, over the limit of {}; see --clipboard-limit",
              link_.name(), warning.value, settings_.clipboard_limit);
  } else {
    log::warn("{}: skipped a clipboard whose compressed data is {}", link_.name(),
              warning.cause == proto::Cause::bad_length ? "cut short" : "corrupt");
  }
}

}  // namespace deskproto::vnc
