#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "reference_server/protocols/selkies/encode_task.hpp"

namespace deskproto::server::selkies {

class Video;

/// The viewers of one stream, who all get every frame of it. Only H.264 has more than one.
struct Audience {
  /// What viewers must have in common to share a stream.
  struct Terms {
    proto::Size size;
    int framerate = 0;
    bool by_quantiser = false;
    bool for_rtp = false;

    friend bool operator==(const Terms&, const Terms&) = default;
  };

  explicit Audience(std::shared_ptr<StripeCache> cache)
      : task{std::make_shared<EncodeTask>(std::move(cache))} {}
  Audience(const Audience&) = delete;
  Audience& operator=(const Audience&) = delete;
  ~Audience() { task->done = nullptr; }

  std::shared_ptr<EncodeTask> task;
  std::vector<Video*> members;
  Terms terms;
  bool encoding = false;
  std::uint64_t last_frame = 0;  ///< The number of the desktop's frame that was encoded last.
};

/// How much one viewer has held the others of its audience up. A tenth of the time is forgiven.
class Blame {
 public:
  static constexpr std::chrono::milliseconds most{150};

  Clock::duration at(Clock::time_point now) const {
    return settled_ + (now - since_.value_or(now));
  }
  void add(Clock::duration time) { settled_ += time; }
  void hold(Clock::time_point now) { since_ = since_.value_or(now); }
  void release(Clock::time_point now) {
    settled_ = std::max(at(now) - (now - released_) / 10, Clock::duration{});
    since_.reset();
    released_ = now;
  }

 private:
  Clock::duration settled_{};
  std::optional<Clock::time_point> since_;
  Clock::time_point released_ = Clock::now();
};

}  // namespace deskproto::server::selkies
