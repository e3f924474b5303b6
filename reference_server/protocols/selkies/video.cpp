#include "reference_server/protocols/selkies/video.hpp"

#include <algorithm>
#include <utility>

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

Video::Video(const Shared& shared, Tally& tally, Codec codec, std::function<void()> ready)
    : desktop_{shared.services.desktop},
      settings_{shared.services.settings},
      workers_{shared.services.workers},
      frames_{shared.services, tally},
      ready_{std::move(ready)},
      task_{std::make_shared<EncodeTask>(shared.stripes)},
      timer_{shared.services.loop},
      codec_{codec},
      kbps_{settings_.bitrate_kbps},
      screen_{desktop_.size()},
      size_{stream_size(screen_, settings_.height, codec)} {
  task_->done = [this] {
    stage_ = Stage::encoded;
    ready_();
  };
  configure(codec, settings_.framerate);
}

Video::~Video() { task_->done = nullptr; }

void Video::start() {
  running_ = true;
  restart();
}

void Video::stop() {
  running_ = false;
  unwanted_ = true;
}

void Video::configure(Codec codec, int framerate) {
  if (std::exchange(codec_, codec) != codec) restart();
  framerate_ = std::clamp(framerate, 1, settings_.framerate);
  frames_.set_framerate(framerate_);
  pacer_.set_rates(framerate_, codec == Codec::h264 ? kbps_ : 0);
}

void Video::follow(int kbps) {
  if (!quality_) quality_.emplace();
  kbps_ = kbps;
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
  change.changed.for_each([this](proto::Rect area) { mark(area); });
  changed_pixels_ += change.changed.area() - change.scrolled_pixels;
  if (change.move) mark(change.move->destination);
}

void Video::mark(proto::Rect area) {
  // Scaling blends each row into its neighbours.
  const int margin = size_ == screen_ ? 0 : 2;
  const int top = std::max(area.y * size_.height / screen_.height - margin, 0);
  const int bottom = area.bottom() * size_.height / screen_.height + margin;
  for (auto stripe = static_cast<std::size_t>(top / stripe_height);
       stripe < changed_stripes_.size() && static_cast<int>(stripe) * stripe_height < bottom;
       ++stripe) {
    changed_stripes_[stripe] = true;
  }
}

const EncodedFrame* Video::take_frame() {
  if (stage_ != Stage::encoded) return nullptr;
  stage_ = Stage::idle;
  if (unwanted_) return nullptr;
  if (task_->result.failure.empty()) {
    failures_in_a_row_ = 0;
  } else if (++failures_in_a_row_ < most_failures_in_a_row) {
    log::warn("{}; starting afresh with a key frame", task_->result.failure);
    refresh();
    return nullptr;
  }
  ++frames_sent_;
  frames_.count_sent();
  pacer_.sent(frame_id(), task_->result.bytes.size(), Clock::now());
  return &task_->result;
}

std::optional<proto::Size> Video::take_size() {
  if (!running_ || !std::exchange(size_due_, false)) return std::nullopt;
  screen_ = desktop_.size();
  return size_ = stream_size(screen_, settings_.height, codec_);
}

void Video::work() {
  if (!running_ || size_due_ || stage_ != Stage::idle || frames_.refreshing()) return;
  if (std::exchange(refresh_due_, false)) {
    const int stripes = (size_.height + stripe_height - 1) / stripe_height;
    changed_stripes_.assign(static_cast<std::size_t>(stripes), true);
    key_frame_due_ = true;
    // The desktop's frame is as old as the last request for one.
    return ask_for_fresh_frame();
  }
  if (const auto due = next_due()) {
    const Clock::time_point now = Clock::now();
    if (pacer_.awaits_acknowledgement(now)) return;
    if (now >= *due) {
      if (frames_.stale()) return ask_for_fresh_frame();
      submit(now);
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
  return quality_ && framerate_ <= highest_rate_in_turns;
}

void Video::ask_for_fresh_frame() {
  if (takes_turns_with_capture()) desktop_.release_frame();
  frames_.refresh();
}

bool Video::changed() const { return std::ranges::count(changed_stripes_, true) > 0; }

std::optional<Clock::time_point> Video::next_due() const {
  if (changed()) return pacer_.next_start();
  if (!quality_) return std::nullopt;
  // Some receivers show a frame only once the next one begins.
  const bool soon = !last_was_repeat_ || quality_->can_improve();
  return std::max(pacer_.next_start(), last_start_ + (soon ? early_repeat : idle_repeat));
}

void Video::submit(Clock::time_point now) {
  pacer_.started(now);
  last_start_ = now;
  last_was_repeat_ = !changed();
  Job& job = task_->job;
  job.frame = frames_.take();
  job.codec = codec_;
  job.size = size_;
  job.stripes = changed_stripes_;
  job.key_frame = std::exchange(key_frame_due_, false);
  job.framerate = framerate_;
  job.bitrate_kbps = kbps_;
  job.captured = now;
  const std::uint64_t pixels = std::min(std::exchange(changed_pixels_, 0), screen_.area());
  if (quality_) {
    job.quantiser = quality_->choose(
        {.size = size_,
         .changed_pixels = static_cast<std::size_t>(pixels * size_.area() / screen_.area()),
         .key = job.key_frame,
         .kbps = kbps_,
         .spare = pacer_.spare(now)},
        now);
  }
  changed_stripes_.assign(changed_stripes_.size(), false);
  stage_ = Stage::encoding;
  unwanted_ = false;
  workers_.submit(task_);
}

}  // namespace deskproto::server::selkies
