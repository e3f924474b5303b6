#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "conformance/captures/capture_file.hpp"
#include "support/event_loop.hpp"

namespace deskproto::replay {

/// Keeps a capture's pace, with long pauses cut to a second.
class Pace {
 public:
  /// How long to wait before playing what was recorded at `time`.
  Clock::duration pause_before(captures::Time time) {
    const captures::Time gap = time - std::exchange(last_, time).value_or(time);
    return std::chrono::duration_cast<Clock::duration>(
        std::clamp(gap, captures::Time{0}, captures::Time{1}));
  }

 private:
  std::optional<captures::Time> last_;
};

}  // namespace deskproto::replay
