#include "reference_server/desktop/capture/capture.hpp"

#include <xcb/damage.h>
#include <xcb/xfixes.h>

#include <algorithm>

#include "reference_server/desktop/capture/screen_resizer.hpp"
#include "support/failure.hpp"
#include "support/memory.hpp"

namespace deskproto::desktop {
namespace {

constexpr int max_side = 16384;
constexpr std::uint64_t max_waiting_resizes = 8;
/// The screen can shrink between our asking for its size and for its pixels.
constexpr int attempts = 4;

}  // namespace

Capture::Capture(const std::string& display, int framerate, Notify notify)
    : x_{display},
      notify_{std::move(notify)},
      damage_{xcb_generate_id(x_)},
      damage_region_{xcb_generate_id(x_)},
      reader_{x_},
      pool_{[this](SharedMemory& memory) { reader_.detach(memory); }},
      pacer_{framerate},
      worker_{x_, *this, notify_} {
  x_.require_xfixes();
  damage_event_ = x_.require(xcb_damage_id, "DAMAGE", "following the screen") + XCB_DAMAGE_NOTIFY;
  x_.reply(xcb_damage_query_version_reply, xcb_damage_query_version(x_, 1, 1));
  // One event, and then silence until we collect: a busy screen that nobody watches costs nothing.
  xcb_damage_create(x_, damage_, x_.root(), XCB_DAMAGE_REPORT_LEVEL_NON_EMPTY);
  xcb_xfixes_create_region(x_, damage_region_, 0, nullptr);
  const std::uint32_t events = XCB_EVENT_MASK_STRUCTURE_NOTIFY;
  xcb_change_window_attributes(x_, x_.root(), XCB_CW_EVENT_MASK, &events);
  for (int attempt = 0; attempt < attempts && !try_capture();) ++attempt;
}

void Capture::request_frame() {
  if (!wanted_.exchange(true)) worker_.wake();
}

std::uint64_t Capture::refresh() {
  const std::uint64_t ticket = ++last_refresh_;
  worker_.wake();
  return ticket;
}

std::uint64_t Capture::resize(proto::Size size, Monitors monitors) {
  const std::uint64_t ticket = ++last_resize_;
  if (resizes_.put({ticket, size, std::move(monitors)})) worker_.wake();
  return ticket;
}

bool Capture::far_from(std::uint64_t ticket) const {
  return ticket > answered_resize_ + max_waiting_resizes;
}

void Capture::on_event(const xcb_generic_event_t& event) {
  if (type_of(event) == damage_event_) {
    damaged_ = true;
  } else if (type_of(event) == XCB_CONFIGURE_NOTIFY) {
    // RandR sends this for a change of monitors too.
    reconfigured_ = true;
  }
}

Deadline Capture::work() {
  resizes_.take(resize_batch_);
  for (const ResizeRequest& request : resize_batch_) carry_out(request);

  const std::uint64_t refresh = last_refresh_;
  if (reconfigured_ || refresh != answered_refresh_ ||
      (damaged_ && wanted_ && Clock::now() >= pacer_.due())) {
    capture();
  }
  while (answered_refresh_ != refresh) {
    notify_(notice::Refreshed{++answered_refresh_, pool_.last_published()});
  }
  return damaged_ && wanted_ ? Deadline{pacer_.due()} : std::nullopt;
}

void Capture::carry_out(const ResizeRequest& request) {
  const proto::Size size = request.size;
  ResizeOutcome outcome = ResizeOutcome::size_refused;
  if (size.empty() || size.width > max_side || size.height > max_side) {
    log::info("cannot resize X display {} to {}x{}: a side must be 1 to {} pixels", x_.display(),
              size.width, size.height, max_side);
  } else if (last_resize_ - request.ticket > 2 * max_waiting_resizes) {
    log::debug("skipped a resize, since many later ones wait");
  } else {
    outcome = resize_screen(x_, size, request.monitors);
  }
  if (outcome == ResizeOutcome::done) {
    resizing_ = &request;
    reconfigured_ = layout_untold_ = true;
    capture();
    if (std::exchange(resizing_, nullptr) != nullptr) outcome = ResizeOutcome::size_refused;
  }
  if (outcome != ResizeOutcome::done) notify_(notice::NotResized{request.ticket, outcome});
  answered_resize_ = request.ticket;
}

/// Another program may have changed the screen again, or the X server may have ignored a request.
bool Capture::has_made(const ResizeRequest& request) const {
  return pool_.size() == request.size &&
         (request.monitors.empty() ||
          std::ranges::is_permutation(request.monitors, *monitor_ids_.monitors()));
}

void Capture::capture() {
  bool captured = false;
  const bool had_memory = if_memory_allows("a frame", [&] {
    for (int attempt = 0; attempt < attempts && !captured; ++attempt) captured = try_capture();
  });
  if (captured) {
    failing_ = false;
    return;
  }
  damaged_ = true;
  if (had_memory && !std::exchange(failing_, true) && !x_.broken()) {
    log::warn("X display {} does not let us read its screen; trying again", x_.display());
  }
}

bool Capture::try_capture() {
  if (!collect_damage()) return false;
  if (suspect_.empty()) return true;
  pacer_.on_frame(Clock::now());
  if (reader_.prefers_whole_rows()) suspect_.widen_beyond(pool_.size().width / 2);

  FrameBuffer* const released = pool_.reclaim_newest();
  std::optional<Change> change = released != nullptr ? read_over(*released) : read_beside_newest();
  if (!change) return false;
  suspect_.clear();
  if (layout_untold_) change = Change{proto::Rect::of(pool_.size())};
  if (change->changed.empty() && !change->move) return true;

  wanted_ = false;
  auto frame = pool_.publish(*change);
  if (released != nullptr) hashed_frame_ = frame->number;
  notice::NewFrame news{std::move(frame), std::move(*change), monitor_ids_.monitors()};
  if (resizing_ != nullptr && has_made(*resizing_)) {
    news.resize_ticket = std::exchange(resizing_, nullptr)->ticket;
  }
  layout_untold_ = false;
  notify_(std::move(news));
  return true;
}

std::optional<Change> Capture::read_beside_newest() {
  FrameBuffer& buffer = pool_.prepare(suspect_);
  if (!reader_.read(suspect_, buffer)) {
    buffer.outdated.add(buffer.pixels.bounds());
    return std::nullopt;
  }
  if (pool_.newest() == nullptr) return Change{buffer.pixels.bounds()};
  return differ_.compare(pool_.newest()->pixels, buffer.pixels, suspect_);
}

std::optional<Change> Capture::read_over(FrameBuffer& newest) {
  if (std::exchange(hashed_frame_, newest.frame.number) != newest.frame.number) {
    hash_differ_.remember(newest.pixels);
  }
  if (reader_.read(suspect_, newest)) return hash_differ_.compare(newest.pixels, suspect_);
  // What is left of the frame is no longer what the viewers have, so nothing can be built on it.
  adopt_size(pool_.size());
  return std::nullopt;
}

bool Capture::collect_damage() {
  damaged_ = false;
  xcb_damage_subtract(x_, damage_, XCB_NONE, damage_region_);
  const auto region_request = xcb_xfixes_fetch_region(x_, damage_region_);
  const auto geometry = x_.reply(xcb_get_geometry_reply, xcb_get_geometry(x_, x_.root()));
  const auto region = x_.reply(xcb_xfixes_fetch_region_reply, region_request);
  if (!geometry || !region) return false;

  const proto::Size size{geometry->width, geometry->height};
  if (std::exchange(reconfigured_, false) || size != pool_.size()) {
    if (size != pool_.size()) adopt_size(size);
    layout_untold_ |= monitor_ids_.update(read_monitors(x_, size),
                                          resizing_ != nullptr ? resizing_->monitors : Monitors{});
    if (layout_untold_) suspect_.add(proto::Rect::of(size));
  }
  const auto count = static_cast<std::size_t>(xcb_xfixes_fetch_region_rectangles_length(&*region));
  for (const auto& part : std::span{xcb_xfixes_fetch_region_rectangles(&*region), count}) {
    suspect_.add({part.x, part.y, part.width, part.height});
  }
  return true;
}

void Capture::adopt_size(proto::Size size) {
  if (size.empty() || size.width > max_side || size.height > max_side) {
    throw Failure{fmt::format("X display {} is {}x{}, but a side must be 1 to {} pixels; resize it",
                              x_.display(), size.width, size.height, max_side)};
  }
  suspect_ = Bands{size};
  pool_.reset(size);
  reader_.on_resize();
  suspect_.add(proto::Rect::of(size));
}

}  // namespace deskproto::desktop
