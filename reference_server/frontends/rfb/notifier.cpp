#include "reference_server/frontends/rfb/notifier.hpp"

#include <algorithm>
#include <set>

namespace deskproto::vnc {
namespace {

using rfb::Encoding;
using rfb::ResizeReason;
using rfb::ResizeStatus;

constexpr std::size_t most_unsent_answers = 1024;

std::optional<ResizeStatus> objection_to(const rfb::SetDesktopSize& request) {
  if (request.size.empty() || request.screens.empty()) return ResizeStatus::invalid_layout;
  std::set<std::uint32_t> ids;
  for (const rfb::Screen& screen : request.screens) {
    const bool fits = !screen.area.empty() && proto::Rect::of(request.size).contains(screen.area);
    if (!fits || !ids.insert(screen.id).second) return ResizeStatus::invalid_layout;
  }
  return std::nullopt;
}

ResizeStatus status_of(desktop::ResizeOutcome outcome) {
  if (outcome == desktop::ResizeOutcome::done) return ResizeStatus::done;
  return outcome == desktop::ResizeOutcome::unsupported ? ResizeStatus::prohibited
                                                        : ResizeStatus::no_resources;
}

}  // namespace

bool Notifier::on_resize_request(const rfb::SetDesktopSize& request,
                                 desktop::Controller* controller) {
  const auto refusal = controller == nullptr ? ResizeStatus::prohibited : objection_to(request);
  answers_.push_back({refusal ? 0 : controller->resize(request.size), refusal});
  return answers_.size() <= most_unsent_answers;
}

void Notifier::on_resize_outcome(std::uint64_t ticket, desktop::ResizeOutcome outcome) {
  const auto own = std::ranges::find_if(
      answers_, [&](const Answer& answer) { return !answer.status && answer.ticket == ticket; });
  if (own != answers_.end()) {
    own->status = status_of(outcome);
  } else if (outcome == desktop::ResizeOutcome::done) {
    size_set_by_another_ = desktop_.size();
  }
}

Notifier::CursorState Notifier::cursor_for(const rfb::UpdateSettings& settings) const {
  return {desktop_.cursor(), rfb::cursor_encoding(settings.preferences), settings.format};
}

Notices Notifier::owed(const rfb::UpdateSettings& settings, rfb::EncodingSet announcements) const {
  const rfb::Preferences& listed = settings.preferences;
  Notices notices{.announcements = announcements, .layouts = owed_layouts(settings)};
  if (const CursorState cursor = cursor_for(settings); cursor.encoding && cursor != cursor_) {
    notices.cursor = cursor.shape;
  }
  if (pointer_owed_ && (listed.allows(Encoding::pointer_position) ||
                        listed.allows(Encoding::vmware_cursor_position))) {
    notices.pointer = desktop_.pointer();
  }
  if (leds_ != desktop_.leds() &&
      (listed.allows(Encoding::qemu_leds) || listed.allows(Encoding::vmware_leds))) {
    notices.leds = desktop_.leds();
  }
  return notices;
}

std::vector<LayoutNotice> Notifier::owed_layouts(const rfb::UpdateSettings& settings) const {
  const proto::Size size = desktop_.size();
  const bool resized = size != settings.size;
  if (!settings.preferences.allows(Encoding::extended_desktop_size)) {
    if (resized && settings.preferences.allows(Encoding::desktop_size)) return {{.size = size}};
    return {};
  }
  std::vector<LayoutNotice> layouts;
  bool size_told = !resized;
  for (auto answer = answers_.begin(); answer != answers_.end() && answer->status; ++answer) {
    const bool done = answer->status == ResizeStatus::done;
    layouts.push_back({ResizeReason::this_client, *answer->status, done ? size : settings.size});
    size_told |= done;
  }
  // A layout excludes pixels from its update, so a viewer that sends only full requests gets the
  // two in turn.
  if (!size_told || (layout_asked_ && !layout_was_last_)) {
    const bool by_another = !size_told && size_set_by_another_ == size;
    layouts.push_back(
        {by_another ? ResizeReason::other_client : ResizeReason::server, ResizeStatus::done, size});
  }
  return layouts;
}

void Notifier::take(const Notices& notices, const rfb::UpdateSettings& settings) {
  cursor_ = cursor_for(settings);
  if (notices.pointer) pointer_owed_ = false;
  if (notices.leds) leds_ = notices.leds;
  layout_was_last_ = layout_asked_ && !notices.layouts.empty();
  if (!notices.layouts.empty()) size_set_by_another_.reset();
  if (!settings.preferences.allows(Encoding::extended_desktop_size)) layout_asked_ = false;
  for (const LayoutNotice& layout : notices.layouts) {
    if (layout.reason == ResizeReason::this_client) {
      answers_.pop_front();
    } else {
      layout_asked_ = false;
    }
  }
}

void Notifier::put_back(const Notices& notices) {
  if (notices.cursor) cursor_ = {};
  if (notices.pointer) pointer_owed_ = true;
  if (notices.leds) leds_.reset();
  layout_was_last_ = false;
  for (std::size_t i = notices.layouts.size(); i-- > 0;) {
    const LayoutNotice& layout = notices.layouts[i];
    if (layout.reason == ResizeReason::this_client) {
      answers_.push_front({0, layout.status});
    } else {
      layout_asked_ = true;
    }
  }
}

}  // namespace deskproto::vnc
