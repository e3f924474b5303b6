#include "reference_server/frontends/selkies/video.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::selkies {

Video::Video(const Services& services, const Settings& settings, EncoderThreads& encoders,
             Codec codec, std::function<void()> ready)
    : desktop_{services.desktop},
      settings_{settings},
      encoders_{encoders},
      ready_{std::move(ready)},
      timer_{services.loop},
      codec_{codec},
      screen_{desktop_.frame()->pixels.size()},
      size_{stream_size(screen_, settings.height, codec)} {
  task_->done = [this] {
    stage_ = Stage::encoded;
    ready_();
  };
  configure(codec, settings.framerate);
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
  pacer_.set_rates(framerate_, codec == Codec::h264 ? settings_.bitrate_kbps : 0);
}

void Video::refresh() {
  refresh_due_ = true;
  pacer_.forget_unacknowledged();
}

void Video::restart() {
  size_due_ = unwanted_ = true;
  refresh();
}

void Video::on_frame(const desktop::Change& change) {
  frame_requested_ = false;
  if (desktop_.frame()->pixels.size() != screen_) return restart();
  change.changed.for_each([this](proto::Rect area) { mark(area); });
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

void Video::on_refreshed(std::uint64_t ticket) {
  if (refresh_ticket_ && ticket >= *refresh_ticket_) refresh_ticket_.reset();
}

const EncodedFrame* Video::take_frame() {
  if (stage_ != Stage::encoded) return nullptr;
  stage_ = Stage::idle;
  if (unwanted_) return nullptr;
  ++frames_sent_;
  pacer_.sent(frame_id(), task_->result.bytes.size(), Clock::now());
  return &task_->result;
}

std::optional<proto::Size> Video::take_size() {
  if (!running_ || !std::exchange(size_due_, false)) return std::nullopt;
  screen_ = desktop_.frame()->pixels.size();
  return size_ = stream_size(screen_, settings_.height, codec_);
}

void Video::work() {
  if (!running_ || size_due_ || stage_ != Stage::idle || refresh_ticket_) return;
  if (std::exchange(refresh_due_, false)) {
    const int stripes = (size_.height + stripe_height - 1) / stripe_height;
    changed_stripes_.assign(static_cast<std::size_t>(stripes), true);
    key_frame_due_ = true;
    // The desktop's frame is as old as the last request for one.
    refresh_ticket_ = desktop_.refresh();
    return;
  }
  if (std::ranges::count(changed_stripes_, true) > 0) {
    const Clock::time_point now = Clock::now();
    if (pacer_.awaits_acknowledgement(now)) return;
    if (now < pacer_.next_start()) {
      return timer_.start(pacer_.next_start() - now, [this] { ready_(); });
    }
    pacer_.started(now);
    submit();
  }
  if (!std::exchange(frame_requested_, true)) desktop_.request_frame();
}

void Video::submit() {
  Job& job = task_->job;
  job.frame = desktop_.frame();
  job.codec = codec_;
  job.size = size_;
  job.stripes = changed_stripes_;
  job.key_frame = std::exchange(key_frame_due_, false);
  job.framerate = framerate_;
  job.bitrate_kbps = settings_.bitrate_kbps;
  changed_stripes_.assign(changed_stripes_.size(), false);
  stage_ = Stage::encoding;
  unwanted_ = false;
  encoders_.submit(task_);
}

}  // namespace deskproto::selkies
