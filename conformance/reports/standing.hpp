#pragma once

// What every kind of report says of a result, so that they all say the same.

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "conformance/reports/result.hpp"

namespace deskproto::reports {

/// A verdict as it is shown: a broken SHOULD rule is a warning, unless the run is strict.
enum class Standing { pass, fail, warn, known, skip, info };

Standing standing_of(const Result& result, bool strict);
std::string_view name_of(Standing standing);
/// The same, in capitals where it must catch the eye.
std::string_view label_of(Standing standing);

constexpr bool is_broken(Standing standing) {
  return standing == Standing::fail || standing == Standing::warn || standing == Standing::known;
}

class Counts {
 public:
  Counts() = default;
  Counts(const std::vector<Result>& results, bool strict);

  void add(Standing standing) { ++counts_[static_cast<std::size_t>(standing)]; }
  std::size_t operator[](Standing standing) const {
    return counts_[static_cast<std::size_t>(standing)];
  }
  /// Those that passed or were broken.
  std::size_t judged() const;
  /// The one that should be seen first.
  Standing worst() const;

 private:
  std::array<std::size_t, 6> counts_{};
};

/// `rfb.encoding` for `rfb.encoding.tight.jpeg`, and `replay` for `replay.fence`.
std::string_view group_of(std::string_view id);
/// In the order in which they first come.
std::vector<std::string_view> groups_of(const std::vector<Result>& results);

/// As many of a program's lines as a report shows.
std::vector<std::string> last_lines(const std::string& output);
/// One sentence on what the run could not judge, or nothing.
std::string describe_gaps(const Findings& findings);

/// All that lets a failure be read by itself, as names and values. The values are not yet safe.
std::vector<std::pair<std::string_view, std::string>> evidence_of(const Result& result);

}  // namespace deskproto::reports
