#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

#include "proto/rdpsnd/session.hpp"

namespace deskproto::server::rdp {

/// Measures a link with a pair of Trainings, sent back to back. The first is empty, so the time
/// between their answers is what the link took for the second, whatever was queued before them.
class LinkGauge {
 public:
  using Milliseconds = proto::rdpsnd::Milliseconds;

  static constexpr std::size_t filler_size = 32'000;

  /// A busy client makes a link seem slow, so a rate under `hoped_for` is measured twice.
  explicit LinkGauge(std::uint64_t hoped_for) : hoped_for_{hoped_for} {}

  /// One that must now be sent, if any.
  std::optional<proto::rdpsnd::Training> next(Milliseconds now) {
    static const std::array<std::uint8_t, filler_size> filler{};
    if (sent_ == 2) return std::nullopt;
    proto::rdpsnd::Training training{.timestamp = static_cast<std::uint16_t>(now)};
    if (sent_++ == 1) training.filler = filler;
    training.pack_size = static_cast<std::uint16_t>(training.proper_pack_size());
    return training;
  }

  /// The link's bytes a second, once they are known.
  std::optional<std::uint64_t> on_answer(const proto::rdpsnd::TrainingConfirm& answer,
                                         Milliseconds now) {
    if (answer.pack_size == 0) {
      first_answered_ = now;
      round_trip_ = static_cast<std::uint16_t>(now - answer.timestamp);
      return std::nullopt;
    }
    const auto time = static_cast<std::uint64_t>(std::max<Milliseconds>(now - first_answered_, 1));
    rate_ = std::max(rate_, filler_size * 1000 / time);
    if (rate_ >= hoped_for_ || ++rounds_ == 2) return rate_;
    sent_ = 0;
    return std::nullopt;
  }

  /// Of an empty Training.
  Milliseconds round_trip() const { return round_trip_; }

 private:
  std::uint64_t hoped_for_;
  std::uint64_t rate_ = 0;
  Milliseconds first_answered_ = 0;
  Milliseconds round_trip_ = 0;
  int sent_ = 0;
  int rounds_ = 0;
};

}  // namespace deskproto::server::rdp
