#include "reference_server/frontends/rfb/presenter.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "support/log.hpp"

namespace deskproto::vnc {
namespace {

using namespace std::chrono_literals;
using proto::Rect;
using rfb::Encoding;

constexpr auto rest_interval = 150ms;
constexpr std::size_t short_update_pixels = 192 * 1024;
constexpr std::size_t most_request_parts = 64;
/// Tells our flow-control fences from the session's announcement.
constexpr std::array<std::uint8_t, 1> flow_mark{1};

bool takes_lossless(const rfb::Preferences& preferences) {
  return preferences.first_of(rfb::lossless_encodings).has_value();
}

void log_update(const std::string& viewer, const Job& job, const rfb::Update& update) {
  if (!log::enabled(log::Level::trace)) return;
  std::string encodings;
  for (const rfb::NamedEncoding& known : rfb::known_encodings) {
    if (update.used.contains(known.encoding)) encodings += fmt::format(" {}", known.name);
  }
  log::trace("{}: frame {}, {} bytes:{}", viewer, job.frame_number, update.bytes.size(), encodings);
}

}  // namespace

void Presenter::Requests::merge(const Requests& other) {
  count += other.count;
  area |= other.area;
  whole |= other.whole;
  any_full |= other.any_full;
  if (area.count() > most_request_parts) area = area.bounds();
  if (whole.count() > most_request_parts) whole = whole.bounds();
}

Presenter::Presenter(EventLoop& loop, desktop::Desktop& desktop, EncoderPool& encoders,
                     const Settings& settings, Link& link, desktop::Controller* controller)
    : desktop_{desktop},
      encoders_{encoders},
      settings_{settings},
      link_{link},
      controller_{controller},
      turn_timer_{loop},
      notifier_{desktop},
      rest_timer_{loop},
      frame_size_{link.conversation().size()} {
  damage_.restart(frame_size_);
  desktop_.watch(*this);
}

Presenter::~Presenter() { desktop_.unwatch(*this); }

void Presenter::receive(const rfb::Event& event) {
  if (const auto* request = std::get_if<rfb::FramebufferUpdateRequest>(&event)) {
    on_request(*request);
  } else if (const auto* flow = std::get_if<rfb::EnableContinuousUpdates>(&event)) {
    // A fence behind nothing measures the bare round trip.
    if (flow->enable && continuous_area_.empty()) send_fence(0);
    continuous_area_ = flow->enable ? flow->area : Rect{};
  } else if (const auto* fence = std::get_if<rfb::ClientFence>(&event)) {
    if (!fence->is_request() && !fence->data.empty()) flow_.answered();
  } else if (const auto* resize = std::get_if<rfb::SetDesktopSize>(&event)) {
    if (!notifier_.on_resize_request(*resize, controller_)) {
      link_.reject("it keeps asking to resize, and takes no answers");
    }
  }
}

void Presenter::on_request(const rfb::FramebufferUpdateRequest& request) {
  const Rect area = intersection(request.area, Rect::of(link_.conversation().size()));
  if (request.incremental) {
    if (!link_.conversation().continuous()) requests_.merge({1, area});
    return;
  }
  requests_.merge({1, area, area, true});
  notifier_.on_full_request();
  refresh_due_ = true;
}

void Presenter::on_frame(const desktop::Change& change) {
  attendance_.frame_captured();
  frame_requested_ = false;
  frame_time_ = Clock::now();
  const proto::Size size = desktop_.size();
  if (std::exchange(frame_size_, size) != size)
    damage_.spoil(Rect::of(link_.conversation().size()));
  damage_.add(change);
  pump();
}

void Presenter::on_refreshed(std::uint64_t ticket) {
  if (!refresh_ticket_ || ticket < *refresh_ticket_) return;
  refresh_ticket_.reset();
  frame_time_ = Clock::now();
  pump();
}

void Presenter::on_pointer_moved(std::uint64_t mover) {
  if (controller_ == nullptr || mover != controller_->id()) notifier_.on_pointer_moved_by_another();
  pump();
}

void Presenter::on_resize_outcome(std::uint64_t ticket, desktop::ResizeOutcome outcome) {
  notifier_.on_resize_outcome(ticket, outcome);
  pump();
}

bool Presenter::may_start() {
  if (encoding_ || refresh_ticket_ || !link_.clear()) return false;
  if (requests_.count > 0) return true;
  const auto turn = link_.conversation().continuous() ? flow_.next_turn() : std::nullopt;
  if (!turn) return false;
  const Clock::duration wait = *turn - Clock::now();
  if (wait > 0s) turn_timer_.start(wait, [this] { pump(); });
  return wait <= 0s;
}

void Presenter::pump() {
  if (!may_start()) return;
  const rfb::UpdateSettings settings = link_.session().update_settings();
  Notices notices = notifier_.owed(settings, link_.session().owed_announcements());
  const Damage::Terms terms = terms_for(settings);
  follow_cursor(settings);
  const bool has_pixels = requests_.any_full || damage_.pending(terms);
  if (!has_pixels && notices == Notices{}) return request_frame();
  if ((has_pixels || !desktop_.frame()) && await_fresh_frame()) return;

  auto frame = desktop_.frame();
  job_ = {settings, std::move(notices), frame->number};
  notifier_.take(job_.notices, settings);
  job_.notices.layouts.empty() ? plan_pixels(job_, terms) : plan_layout(job_);
  encoding_ = true;
  encoders_.submit(job_, std::move(frame), on_encoded_);
  // The next capture overlaps with encoding and sending this one.
  request_frame();
}

Damage::Terms Presenter::terms_for(const rfb::UpdateSettings& settings) const {
  return {.wanted = (requests_.area | continuous_area_) & Rect::of(settings.size),
          .may_copy = settings.preferences.allows(Encoding::copy_rect),
          .may_refine = takes_lossless(settings.preferences),
          .most_pixels = keep_short_ ? short_update_pixels : SIZE_MAX};
}

void Presenter::follow_cursor(const rfb::UpdateSettings& settings) {
  DrawnCursor wanted;
  const auto shape = desktop_.cursor();
  if (!rfb::cursor_encoding(settings.preferences) && shape && !shape->size.empty()) {
    const proto::Point at = desktop_.pointer();
    wanted = {shape, Rect::of(shape->size, {at.x - shape->hotspot.x, at.y - shape->hotspot.y})};
  }
  if (wanted == drawn_cursor_ && !damage_.has_copy()) return;
  damage_.spoil(Region{drawn_cursor_.area} | wanted.area);
  drawn_cursor_ = std::move(wanted);
}

/// True if the frame was released or may be out of date, and a newer one is now on its way.
bool Presenter::await_fresh_frame() {
  const auto frame_interval = std::chrono::microseconds{1s} / settings_.framerate;
  const bool stale =
      !desktop_.frame() || (!frame_requested_ && Clock::now() - frame_time_ > frame_interval);
  if (!std::exchange(refresh_due_, false) && !stale) return false;
  refresh_ticket_ = desktop_.refresh();
  return true;
}

void Presenter::request_frame() {
  if (!std::exchange(frame_requested_, true)) desktop_.request_frame();
}

/// An update with a layout may have no pixels. They are owed to the next request.
void Presenter::plan_layout(Job& job) {
  const auto resizes = [&](const LayoutNotice& layout) { return layout.size != job.settings.size; };
  const std::vector<LayoutNotice>& layouts = job.notices.layouts;
  if (std::ranges::any_of(layouts, resizes)) damage_.restart(layouts.back().size);
  if (requests_.count > 1 || link_.conversation().continuous()) {
    answering_ = {std::min<std::size_t>(requests_.count, 1)};
    requests_.count -= answering_.count;
    return;
  }
  damage_.spoil(requests_.whole);
  answering_ = std::exchange(requests_, {});
}

void Presenter::plan_pixels(Job& job, Damage::Terms terms) {
  answering_ = std::exchange(requests_, {});
  damage_.spoil(answering_.whole);
  if (suits_video(job.settings, terms)) {
    if (!video_ || video_->size != frame_size_) {
      video_ = std::make_shared<VideoStream>(
          VideoStream{frame_size_, settings_.framerate, settings_.bitrate_kbps});
    }
    job.video = video_;
    terms = {.wanted = terms.wanted};
  }
  job.repair = damage_.take(terms);
  attendance_.frame_taken();
  job.drawn_cursor = drawn_cursor_;
}

/// H.264 repaints the whole screen, so a small change is better sent another way if there is one.
bool Presenter::suits_video(const rfb::UpdateSettings& settings, const Damage::Terms& terms) const {
  const proto::Size size = desktop_.size();
  return settings.preferences.first_of(rfb::pixel_encodings) == Encoding::open_h264 &&
         !video_failed_ && codecs::H264Encoder::available() && size == settings.size &&
         size == frame_size_ && codecs::H264Encoder::supports(size) &&
         terms.wanted == Region{Rect::of(size)} && damage_.pending({.wanted = terms.wanted}) &&
         (!terms.may_refine || damage_.changed_area() >= size.area() / 8);
}

void Presenter::finish(const std::shared_ptr<const EncodedUpdate>& encoded) {
  encoding_ = false;
  const Job job = std::exchange(job_, {});
  const bool failed = !encoded->failure.empty();
  if (failed && !job.video) return link_.fail("cannot encode an update: " + encoded->failure);
  if (failed) {
    log::warn("{}: {}; using its next encoding", link_.name(), encoded->failure);
    video_failed_ = true;
  }

  const bool continuous = link_.conversation().continuous();
  if (!failed && (continuous || answering_.count > 0) && link_.send_update(encoded)) {
    log_update(link_.name(), job, encoded->update);
    if (!job.repair.changed.empty() || !job.repair.copied.empty()) attendance_.frame_sent();
    if (continuous) send_fence(encoded->update.bytes.size());
    damage_.sent(job.repair, encoded->lossy);
    watch_for_rest();
  } else {
    // Unless H.264 failed, the viewer has changed its mind, and no longer expects this update.
    requests_.merge(answering_);
    notifier_.put_back(job.notices);
    damage_.put_back(job.repair);
    if (!job.notices.layouts.empty()) damage_.spoil(Rect::of(job.settings.size));
    if (job.video) video_.reset();
  }
  pump();
}

void Presenter::send_fence(std::size_t behind_bytes) {
  // Full requests are answered regardless, and must not grow the list of fences without end.
  if (flow_.saturated()) return;
  if (link_.send(rfb::ServerFence{rfb::fence::request | rfb::fence::block_before, flow_mark})) {
    flow_.sent(behind_bytes);
  }
}

void Presenter::watch_for_rest() {
  if (rest_timer_.running() || !damage_.is_restless()) return;
  rest_timer_.start(rest_interval, [this] {
    damage_.let_rest();
    watch_for_rest();
    pump();
  });
}

}  // namespace deskproto::vnc
