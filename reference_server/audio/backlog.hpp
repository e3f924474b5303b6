#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "reference_server/audio/source.hpp"

namespace deskproto::server::audio {

/// The sound that one listener has yet to take, in packets of one length. A listener that falls
/// behind skips to the present, so that its delay returns to where it began. The sound itself is
/// the only clock.
class Backlog {
 public:
  /// The most that waits.
  static constexpr std::chrono::milliseconds limit{500};
  /// How long a listener may go on taking packets without once catching up.
  static constexpr std::chrono::milliseconds patience{2000};

  struct Packet {
    Samples samples;          ///< Valid until the next `push`.
    std::uint64_t skipped{};  ///< The frames dropped since the packet before.
  };

  explicit Backlog(std::size_t packet_frames);

  /// Says how many packets had to make room.
  std::size_t push(Samples samples);
  std::optional<Packet> take();
  /// Drops all but the newest whole packet.
  void skip_to_present();

 private:
  std::size_t waiting_packets() const { return (samples_.size() - start_) / packet_size_; }
  void drop(std::size_t packets);

  std::size_t packet_size_;
  std::vector<std::int16_t> samples_;
  std::size_t start_ = 0;
  std::uint64_t skipped_ = 0;
  std::uint64_t frames_since_caught_up_ = 0;
  bool overflowed_ = false;
};

}  // namespace deskproto::server::audio
