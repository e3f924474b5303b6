#pragma once

#include <cstdint>
#include <utility>

namespace deskproto {

/// What the connections of one protocol add up to. It belongs to the event loop's thread.
struct Tally {
  std::uint64_t viewers = 0;
  std::uint64_t frames = 0;
  std::uint64_t bytes_sent = 0;
  std::uint64_t bytes_received = 0;

  std::uint64_t dropped_frames = 0;
  std::uint64_t dropped_sound = 0;  ///< In packets.
  std::uint64_t dropped_messages = 0;

  std::uint64_t refused_full = 0;
  std::uint64_t refused_unfinished = 0;
  std::uint64_t refused_login = 0;
  std::uint64_t refused_site = 0;
  std::uint64_t refused_malformed = 0;
};

/// Counts one viewer for as long as it exists, and the frames that it gets or misses.
class Attendance {
 public:
  explicit Attendance(Tally& tally) : tally_{tally} { ++tally_.viewers; }
  Attendance(const Attendance&) = delete;
  Attendance& operator=(const Attendance&) = delete;
  ~Attendance() { --tally_.viewers; }

  void frame_captured() {
    if (std::exchange(frame_waits_, true)) ++tally_.dropped_frames;
  }
  /// The newest frame is being encoded for the viewer.
  void frame_taken() { frame_waits_ = false; }
  void frame_sent() { ++tally_.frames; }

 private:
  Tally& tally_;
  bool frame_waits_ = false;
};

}  // namespace deskproto
