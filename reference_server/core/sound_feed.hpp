#pragma once

#include <cstddef>
#include <functional>
#include <utility>

#include "reference_server/audio/source.hpp"

namespace deskproto::server::core {

/// The base of one viewer's sound stream. It listens to the source while sound is wanted, wakes the
/// viewer, and counts what had to be dropped.
class SoundFeed : audio::Source::Listener {
 public:
  /// Sound that has been handed to a socket can no longer be dropped when it grows stale.
  static constexpr std::size_t most_unsent_bytes = 4096;

  SoundFeed(const SoundFeed&) = delete;
  SoundFeed& operator=(const SoundFeed&) = delete;

  /// The packets that were lost for want of room since the last call.
  std::size_t take_dropped() { return std::exchange(dropped_, 0); }

 protected:
  /// `on_ready` is called from the event loop when there may be more to send. It may destroy this.
  SoundFeed(audio::Source& source, std::function<void()> on_ready)
      : source_{source}, on_ready_{std::move(on_ready)} {}
  ~SoundFeed() { listen(false); }

  /// Keeps the samples until they can be sent, and says how many packets had to make room.
  virtual std::size_t queue(audio::Samples samples) = 0;

  void listen(bool wanted) {
    if (std::exchange(listening_, wanted) == wanted) return;
    wanted ? source_.add(*this) : source_.remove(*this);
  }
  audio::Source::State source_state() const { return source_.state(); }
  void count_dropped() { ++dropped_; }

 private:
  void on_sound(audio::Samples samples) final {
    dropped_ += queue(samples);
    // A copy, because the call may destroy this.
    std::function{on_ready_}();
  }

  audio::Source& source_;
  std::function<void()> on_ready_;
  std::size_t dropped_ = 0;
  bool listening_ = false;
};

}  // namespace deskproto::server::core
