#pragma once

#include <cstdint>
#include <optional>

#include "proto/selkies/values.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::selkies {

struct Statistics {
  double frames_per_second = 0;
  std::uint64_t bits_per_second = 0;
  std::uint32_t latency_ms = 0;
  double cpu_percent = 0;  ///< Of one core, for the whole server.
  std::uint64_t resident_bytes = 0;
};

/// Measures one viewer's rates and round trip.
class Meter {
 public:
  struct Totals {
    std::uint64_t frames = 0;
    std::uint64_t bytes = 0;
  };

  Meter();

  void tick(Totals totals);
  /// Over the time since the tick before last, which is never less than one tick's.
  Statistics read(Totals totals) const;

  /// The timestamp for a ping that is sent now.
  proto::selkies::Decimal ping();
  /// The round trip, if this answers the last ping.
  std::optional<Clock::duration> pong(proto::selkies::Decimal timestamp);
  std::uint32_t latency_ms() const { return latency_ms_; }

 private:
  struct Sample {
    Totals totals;
    Clock::time_point time;
    double cpu_seconds = 0;
  };

  static Sample sample(Totals totals);

  Sample older_;
  Sample newer_;
  proto::selkies::Decimal timestamp_;
  std::optional<Clock::time_point> pinged_;
  std::uint32_t latency_ms_ = 0;
};

}  // namespace deskproto::server::selkies
