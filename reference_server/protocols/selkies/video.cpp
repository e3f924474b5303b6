#include "reference_server/protocols/selkies/video.hpp"

#include <algorithm>
#include <utility>

#include "proto/damage.hpp"
#include "support/log.hpp"

namespace deskproto::server::selkies {
namespace {

constexpr std::chrono::milliseconds early_repeat{250};
/// Chromium asks for a key frame after three seconds without a frame.
constexpr std::chrono::seconds idle_repeat{1};
constexpr int most_failures_in_a_row = 3;
/// Above this frame rate, the next frame has to be captured while one is being encoded.
constexpr int highest_rate_in_turns = 30;

}  // namespace

int bitrate_ceiling(const core::Settings& settings, proto::Size stream) {
  return codecs::H264Encoder::suitable_kbps(stream, settings.framerate, settings.bitrate_kbps);
}

Video::Video(Shared& shared, Tally& tally, Codec codec, std::function<void()> ready)
    : shared_{shared},
      desktop_{shared.services.desktop},
      settings_{shared.services.settings},
      workers_{shared.services.workers},
      frames_{shared.services, tally},
      ready_{std::move(ready)},
      timer_{shared.services.loop},
      codec_{codec},
      kbps_{settings_.bitrate_kbps},
      screen_{desktop_.size()},
      size_{stream_size(screen_, settings_.height, codec)} {
  shared_.videos.push_back(this);
  enter(nullptr);
  configure(codec, settings_.framerate);
}

Video::~Video() {
  std::erase(audience_->members, this);
  std::erase(shared_.videos, this);
}

void Video::start() {
  running_ = true;
  restart();
}

void Video::stop() {
  running_ = false;
  unwanted_ = true;
  if (!is_alone()) leave();
}

void Video::configure(Codec codec, int framerate) {
  if (std::exchange(codec_, codec) != codec) restart();
  framerate_ = std::clamp(framerate, 1, settings_.framerate);
  frames_.set_framerate(framerate_);
  pacer_.set_rates(framerate_, codec == Codec::h264 ? kbps_ : 0);
}

void Video::follow(int kbps) {
  for_rtp_ = true;
  if (!quality_) quality_.emplace();
  kbps_ = kbps;
  pacer_.set_rates(framerate_, kbps_);
}

/// The encoder's own rate control steers an average, so a narrow link needs a quantiser for each
/// frame.
void Video::fit(double link_rate) {
  constexpr double share_of_link = 0.85, least_kbps = 50;
  const double kbps = std::max(share_of_link * link_rate / 125, least_kbps);
  if (!quality_ && kbps >= ceiling_kbps()) return;
  if (!quality_) {
    quality_.emplace();
    refresh();
  }
  kbps_ = static_cast<int>(std::min<double>(kbps, ceiling_kbps()));
  pacer_.set_rates(framerate_, kbps_);
}

void Video::refresh() {
  refresh_due_ = true;
  pacer_.forget_unacknowledged();
}

void Video::restart() {
  size_due_ = unwanted_ = true;
  refresh();
}

void Video::on_frame(const screen::Change& change) {
  frames_.on_frame(running_);
  if (desktop_.size() != screen_) return restart();
  // Another of the audience may have heard of this frame first, and had it encoded.
  if (!is_alone() && desktop_.frame() && desktop_.frame()->number == audience_->last_frame) {
    frames_.take();
    return;
  }
  change.changed.for_each([this](proto::Rect area) { mark(area); });
  changed_pixels_ += change.changed.area() - change.scrolled_pixels;
  if (change.move) mark(change.move->destination);
}

void Video::mark(proto::Rect area) {
  video_changed_ = true;
  if (codec_ != Codec::jpeg) return;
  // Scaling blends each row into its neighbours.
  const int margin = size_ == screen_ ? 0 : 2;
  const int top = std::max(area.y * size_.height / screen_.height - margin, 0);
  const int bottom = area.bottom() * size_.height / screen_.height + margin;
  stripes_.mark(top, bottom, area.size().area() <= proto::small_change_pixels, Clock::now());
}

const EncodedFrame* Video::take_frame() {
  if (stage_ != Stage::encoded) return nullptr;
  stage_ = Stage::idle;
  if (unwanted_) return nullptr;
  const EncodedFrame& frame = audience_->task->result;
  if (frame.failure.empty()) {
    failures_in_a_row_ = 0;
  } else if (++failures_in_a_row_ < most_failures_in_a_row) {
    log::warn("{}; starting afresh with a key frame", frame.failure);
    refresh();
    return nullptr;
  }
  ++frames_sent_;
  frames_.count_sent();
  pacer_.sent(frame_id(), frame.bytes.size(), Clock::now());
  if (codec_ == Codec::jpeg) stripes_.spent(frame.bytes.size(), Clock::now());
  return &frame;
}

std::optional<proto::Size> Video::take_size() {
  if (!running_ || !std::exchange(size_due_, false)) return std::nullopt;
  screen_ = desktop_.size();
  return size_ = stream_size(screen_, settings_.height, codec_);
}

void Video::work(std::optional<double> link_rate) {
  if (!running_ || size_due_ || stage_ != Stage::idle || frames_.refreshing()) return;
  const Clock::time_point now = Clock::now();
  if (link_rate && codec_ == Codec::h264) fit(*link_rate);
  choose_audience(now);
  has_room_ = true;
  if (is_ready(now)) blame_.release(now);
  if (std::exchange(refresh_due_, false)) {
    stripes_.reset(size_);
    video_changed_ = key_frame_due_ = true;
    // The desktop's frame is as old as the last request for one.
    return ask_for_fresh_frame();
  }
  if (const auto due = next_due()) {
    if (pacer_.awaits_acknowledgement(now)) return;
    if (now >= *due) {
      if (frames_.stale()) return ask_for_fresh_frame();
      if (!audience_is_ready(now)) return;
      submit(link_rate, now);
      if (takes_turns_with_capture()) return;
    } else {
      timer_.start(*due - now, [this] { ready_(); });
      if (changed()) return;
    }
  }
  if (takes_turns_with_capture()) desktop_.release_frame();
  frames_.request();
}

/// A stream over RTP has no use for moves, so it needs no second frame to find them.
bool Video::takes_turns_with_capture() const {
  return for_rtp_ && framerate_ <= highest_rate_in_turns;
}

void Video::ask_for_fresh_frame() {
  if (takes_turns_with_capture()) desktop_.release_frame();
  frames_.refresh();
}

bool Video::changed() const { return codec_ == Codec::jpeg ? stripes_.changed() : video_changed_; }

std::optional<Clock::time_point> Video::next_due() const {
  if (changed()) return pacer_.next_start();
  if (codec_ == Codec::jpeg) return stripes_.next_refinement();
  if (!quality_ || (!for_rtp_ && !quality_->can_improve())) return std::nullopt;
  // Some receivers show a frame only once the next one begins.
  const bool soon = !last_was_repeat_ || quality_->can_improve();
  return std::max(pacer_.next_start(), last_start_ + (soon ? early_repeat : idle_repeat));
}

void Video::submit(std::optional<double> link_rate, Clock::time_point now) {
  Job& job = audience_->task->job;
  job.frame = frames_.take();
  job.codec = codec_;
  job.size = size_;
  if (codec_ == Codec::jpeg) stripes_.take(link_rate, now, job.slices);
  job.key_frame = std::ranges::any_of(audience_->members, &Video::key_frame_due_);
  job.framerate = framerate_;
  job.bitrate_kbps = kbps_;
  job.for_rtp = for_rtp_;
  job.captured = now;
  if (quality_) {
    const std::uint64_t pixels = std::min(changed_pixels_, screen_.area());
    job.quantiser = quality_->choose(
        {.size = size_,
         .changed_pixels = static_cast<std::size_t>(pixels * size_.area() / screen_.area()),
         .key = job.key_frame,
         .kbps = kbps_,
         .spare = pacer_.spare(now),
         .last_took = pacer_.last_took()},
        now);
  }
  const bool is_repeat = !changed();
  for (Video* member : audience_->members) {
    member->frames_.take();
    member->pacer_.started(now);
    member->quality_ = quality_;
    member->last_start_ = now;
    member->last_was_repeat_ = is_repeat;
    member->changed_pixels_ = 0;
    member->video_changed_ = member->key_frame_due_ = member->has_room_ = member->unwanted_ = false;
    member->stage_ = Stage::encoding;
  }
  audience_->encoding = true;
  audience_->last_frame = job.frame->number;
  workers_.submit(audience_->task);
}

}  // namespace deskproto::server::selkies
