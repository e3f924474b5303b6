#include "reference_server/protocols/rfb/viewer_input.hpp"

#include <algorithm>
#include <utility>

#include "support/explain.hpp"
#include "support/log.hpp"

namespace deskproto::server::rfb {

void ViewerInput::on_key(std::uint32_t keysym, bool down, std::uint32_t scancode) {
  seat_.key({keysym, scancode}, down);
}

void ViewerInput::on_pointer(const proto::rfb::PointerEvent& pointer) {
  seat_.pointer(pointer.position, pointer.buttons);
}

void ViewerInput::on_text(const proto::rfb::TextPiece& piece) {
  if (piece.first) clipboard_.start();
  std::ranges::copy(piece.text.bytes(), clipboard_.extend(piece.text.size()).begin());
  if (piece.last) clipboard_.finish();
}

std::optional<proto::rfb::ResizeStatus> ViewerInput::on_resize(
    const proto::rfb::SetDesktopSize& request) {
  screen::Monitors monitors;
  for (const auto& [id, area, flags] : request.screens) monitors.push_back({id, area, flags});
  const auto ticket = seat_.resize(request.size, std::move(monitors));
  if (!ticket) return proto::rfb::ResizeStatus::prohibited;
  resizes_.push_back(*ticket);
  return std::nullopt;
}

bool ViewerInput::take_resize(std::uint64_t ticket) {
  if (resizes_.empty() || resizes_.front() != ticket) return false;
  resizes_.pop_front();
  return true;
}

void ViewerInput::on_warning(const proto::Error& warning) {
  if (warning.message == proto::rfb::ServerCutText::name) {
    return log::warn(
        "{}: did not send a clipboard of {} bytes: this viewer cannot ask for one over {}",
        link_.name(), warning.value,
        proto::rfb::ClipboardExchange<proto::Side::server>::most_unasked_bytes);
  }
  if (warning.message != proto::rfb::ClientCutText::name) {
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

}  // namespace deskproto::server::rfb
