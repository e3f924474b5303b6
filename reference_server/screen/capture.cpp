#include "reference_server/screen/capture.hpp"

#include <algorithm>

#include "support/failure.hpp"
#include "support/memory.hpp"

namespace deskproto::server::screen {
namespace {

constexpr int max_side = 16384;
constexpr std::uint64_t max_waiting_resizes = 8;
/// The screen can shrink between our asking for its size and for its pixels.
constexpr int attempts = 4;

int checked(int framerate) {
  if (framerate >= 1) return framerate;
  throw Failure{fmt::format("the frame rate must be 1 or more, not {}", framerate)};
}

}  // namespace

Capture::Capture(PixelSource& source, int framerate, Notify notify)
    : source_{source},
      notify_{std::move(notify)},
      pool_{[this](SharedMemory& memory) { source_.on_discard(memory); }},
      pacer_{checked(framerate)} {}

void Capture::take_first_frame() {
  for (int attempt = 0; attempt < attempts && !try_capture();) ++attempt;
}

void Capture::request_frame() {
  if (!wanted_.exchange(true)) source_.wake();
}

std::uint64_t Capture::refresh() {
  const std::uint64_t ticket = ++last_refresh_;
  source_.wake();
  return ticket;
}

std::uint64_t Capture::resize(proto::Size size, Monitors monitors) {
  const std::uint64_t ticket = ++last_resize_;
  if (resizes_.put({ticket, size, std::move(monitors)})) source_.wake();
  return ticket;
}

bool Capture::far_from(std::uint64_t ticket) const {
  return ticket > answered_resize_ + max_waiting_resizes;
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
  return damaged_ ? wanted_from() : std::nullopt;
}

void Capture::carry_out(const ResizeRequest& request) {
  const proto::Size size = request.size;
  ResizeOutcome outcome = ResizeOutcome::size_refused;
  if (size.empty() || size.width > max_side || size.height > max_side) {
    log::info("cannot resize {} to {}x{}: a side must be 1 to {} pixels", name(), size.width,
              size.height, max_side);
  } else if (last_resize_ - request.ticket > 2 * max_waiting_resizes) {
    log::debug("skipped a resize, since many later ones wait");
  } else {
    outcome = source_.resize(size, request.monitors);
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

/// Another program may have changed the screen again, or the display may have ignored a request.
bool Capture::has_made(const ResizeRequest& request) const {
  return pool_.size() == request.size &&
         (request.monitors.empty() || std::ranges::is_permutation(request.monitors, *monitors_));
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
  if (had_memory && !std::exchange(failing_, true) && !source_.lost()) {
    log::warn("{} does not let us read its screen; trying again", name());
  }
}

bool Capture::try_capture() {
  if (!collect_damage()) return false;
  if (suspect_.empty()) return true;
  pacer_.on_frame(Clock::now());
  if (source_.prefers_whole_rows()) suspect_.widen_beyond(pool_.size().width / 2);

  FrameBuffer* const released = pool_.reclaim_newest();
  std::optional<Change> change = released != nullptr ? read_over(*released) : read_beside_newest();
  if (!change) return false;
  suspect_.clear();
  if (layout_untold_) change = Change{proto::Rect::of(pool_.size())};
  if (change->changed.empty() && !change->move) return true;

  wanted_ = false;
  auto frame = pool_.publish(*change);
  if (released != nullptr) hashed_frame_ = frame->number;
  notice::NewFrame news{std::move(frame), std::move(*change), monitors_};
  if (resizing_ != nullptr && has_made(*resizing_)) {
    news.resize_ticket = std::exchange(resizing_, nullptr)->ticket;
  }
  layout_untold_ = false;
  notify_(std::move(news));
  return true;
}

std::optional<Change> Capture::read_beside_newest() {
  FrameBuffer& buffer = pool_.prepare(suspect_);
  if (!source_.read(suspect_, buffer)) {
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
  if (source_.read(suspect_, newest)) return hash_differ_.compare(newest.pixels, suspect_);
  // What is left of the frame is no longer what the viewers have, so nothing can be built on it.
  adopt_size(pool_.size());
  return std::nullopt;
}

bool Capture::collect_damage() {
  damaged_ = false;
  const std::optional<proto::Size> size = source_.take_damage(damage_);
  if (!size) return false;
  if (std::exchange(reconfigured_, false) || size != pool_.size()) {
    if (size != pool_.size()) adopt_size(*size);
    auto monitors =
        source_.monitors(*size, resizing_ != nullptr ? resizing_->monitors : Monitors{});
    layout_untold_ |= monitors != monitors_;
    monitors_ = std::move(monitors);
    if (layout_untold_) suspect_.add(proto::Rect::of(*size));
  }
  for (const proto::Rect area : damage_) suspect_.add(area);
  damage_.clear();
  return true;
}

void Capture::adopt_size(proto::Size size) {
  if (size.empty() || size.width > max_side || size.height > max_side) {
    throw Failure{fmt::format("{} is {}x{}, but a side must be 1 to {} pixels; resize it", name(),
                              size.width, size.height, max_side)};
  }
  suspect_ = Bands{size};
  pool_.reset(size);
  source_.on_resize();
  suspect_.add(proto::Rect::of(size));
}

}  // namespace deskproto::server::screen
