#include "reference_server/frontends/rfb/notifier.hpp"

#include <algorithm>
#include <functional>
#include <set>
#include <utility>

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

/// UltraVNC answers every layout with a full request, which must not go on for ever.
void Notifier::on_full_request() {
  constexpr int most_echoes = 4;
  echoes_ = last_update_had_layout_ ? std::min(echoes_ + 1, most_echoes) : 0;
  if (echoes_ < most_echoes) layout_asked_ = true;
}

bool Notifier::on_resize_request(const rfb::SetDesktopSize& request,
                                 desktop::Controller* controller) {
  const auto refusal = controller == nullptr ? ResizeStatus::prohibited : objection_to(request);
  Answer answer{.status = refusal, .size = request.size};
  if (!refusal) {
    for (const auto& [id, area, flags] : request.screens) {
      answer.monitors.push_back({id, area, flags});
    }
    answer.ticket = controller->resize(answer.size, answer.monitors);
  }
  answers_.push_back(std::move(answer));
  return answers_.size() <= most_unsent_answers;
}

void Notifier::on_resize_outcome(std::uint64_t ticket, desktop::ResizeOutcome outcome) {
  const auto own = std::ranges::find_if(
      answers_, [&](const Answer& answer) { return !answer.status && answer.ticket == ticket; });
  if (own != answers_.end()) {
    own->status = status_of(outcome);
  } else if (outcome == desktop::ResizeOutcome::done) {
    size_set_by_another_ = desktop_.size();
    set_by_another_ = desktop_.monitors();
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

/// LibVNCClient ignores a layout with an id of 0, which only the viewer that chose it gets to see.
desktop::Monitors Notifier::monitors_to_tell(const desktop::Monitors& told) const {
  desktop::Monitors monitors = *desktop_.monitors();
  const auto has_id = [](const desktop::Monitors& among, std::uint32_t id) {
    return std::ranges::count(among, id, &desktop::Monitor::id) > 0;
  };
  const auto zero = std::ranges::find(monitors, 0U, &desktop::Monitor::id);
  if (zero == monitors.end() || has_id(told, 0)) return monitors;
  std::uint32_t id = 1;
  while (has_id(monitors, id)) ++id;
  zero->id = id;
  return monitors;
}

bool Notifier::knows(const desktop::Monitors& told) const {
  // This runs for every update, and so must not allocate.
  const auto alike = [](const desktop::Monitor& present, const desktop::Monitor& known) {
    return present.area == known.area && present.flags == known.flags &&
           (present.id == known.id || present.id == 0);
  };
  const desktop::Monitors& present = *desktop_.monitors();
  return told.empty() || (told.size() == present.size() &&
                          std::ranges::all_of(present, [&](const desktop::Monitor& each) {
                            return std::ranges::any_of(told, std::bind_front(alike, each));
                          }));
}

std::vector<LayoutNotice> Notifier::owed_layouts(const rfb::UpdateSettings& settings) const {
  const proto::Size size = desktop_.size();
  const bool resized = size != settings.size;
  if (!settings.preferences.allows(Encoding::extended_desktop_size)) {
    if (resized && settings.preferences.allows(Encoding::desktop_size)) return {{.size = size}};
    return {};
  }
  std::vector<LayoutNotice> layouts;
  proto::Size size_told = settings.size;
  const desktop::Monitors* monitors_told = &monitors_told_;
  for (auto answer = answers_.begin(); answer != answers_.end() && answer->status; ++answer) {
    if (answer->status == ResizeStatus::done) {
      size_told = answer->size;
      monitors_told = &answer->monitors;
    }
    layouts.push_back({ResizeReason::this_client, *answer->status, size_told, *monitors_told});
  }
  const bool outdated = size_told != size || !knows(*monitors_told);
  // A layout excludes pixels from its update, so a viewer that sends only full requests gets the
  // two in turn.
  if (outdated || (layout_asked_ && !layout_was_last_)) {
    const bool by_another =
        outdated && size_set_by_another_ == size && set_by_another_ == desktop_.monitors();
    layouts.push_back({by_another ? ResizeReason::other_client : ResizeReason::server,
                       ResizeStatus::done, size, monitors_to_tell(*monitors_told)});
  }
  return layouts;
}

void Notifier::take(const Notices& notices, const rfb::UpdateSettings& settings) {
  cursor_ = cursor_for(settings);
  if (notices.pointer) pointer_owed_ = false;
  if (notices.leds) leds_ = notices.leds;
  layout_was_last_ = layout_asked_ && !notices.layouts.empty();
  last_update_had_layout_ = !notices.layouts.empty();
  if (last_update_had_layout_) size_set_by_another_.reset();
  if (!settings.preferences.allows(Encoding::extended_desktop_size)) layout_asked_ = false;
  for (const LayoutNotice& layout : notices.layouts) {
    if (layout.status == ResizeStatus::done) monitors_told_ = layout.monitors;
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
      answers_.push_front({0, layout.status, layout.size, layout.monitors});
    } else {
      layout_asked_ = true;
    }
  }
}

}  // namespace deskproto::vnc
