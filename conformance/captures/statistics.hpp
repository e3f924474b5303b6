#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "conformance/captures/fields.hpp"
#include "conformance/captures/listener.hpp"

namespace deskproto::captures {

/// The totals of one connection, for `dump --stats`.
class Statistics {
 public:
  /// Takes each line that `dump` would print.
  void count(const Origin& origin, std::string_view type);
  /// Takes each RFB event that is not salvaged, once `observer` has seen it.
  void add(const Origin& origin, const proto::rfb::Event& event,
           const proto::rfb::Observer& observer);

  Json to_json() const;
  /// Lines for people, each after two spaces.
  std::string to_text() const;

 private:
  struct Volume {
    std::uint64_t rectangles = 0;
    std::uint64_t pixels = 0;
    std::uint64_t bytes = 0;
  };

  Time duration() const { return last_ - first_.value_or(last_); }
  /// The share, from 0 to 1, of the waits that are no longer than the result.
  double wait_ms(double share) const;

  std::optional<Time> first_;
  Time last_{};
  std::array<std::map<std::string, std::uint64_t, std::less<>>, 2> messages_;
  std::map<std::string, Volume, std::less<>> encodings_;
  std::uint64_t position_ = 0;  ///< Where the server's last event ended.
  std::uint64_t updates_ = 0;
  std::optional<Time> asked_;      ///< When the oldest open request was made.
  std::optional<Time> answering_;  ///< The same, for the update that is coming.
  /// How many waits there were of each length. Lengths have three digits, which bounds the memory.
  std::map<double, std::uint64_t> waits_;
  std::uint64_t answered_ = 0;
};

}  // namespace deskproto::captures
