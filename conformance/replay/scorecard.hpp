#pragma once

#include <cstddef>
#include <exception>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "conformance/client/connection.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::replay {

/// The rules that a replay holds a server to.
enum class RuleId {
  handshake,
  stays_open,
  decodes,
  negotiated,
  updates,
  picture,
  fence,
  continuous_updates,
  resize,
  sound
};

/// Why a message of the capture was not sent.
enum class Omission { input, unannounced, encodings, power };

/// Thrown after a failure that a replay cannot go on from. The scorecard has the details.
class Halted : public std::exception {};

/// Counts of things by name, for a line such as `3 KeyEvent, 1 PointerEvent`.
class Tally {
 public:
  void add(std::string_view name);
  bool empty() const { return counts_.empty(); }
  std::string to_string() const;

 private:
  std::map<std::string, std::size_t, std::less<>> counts_;
};

/// Gathers a whole replay into one result for each rule.
class Scorecard {
 public:
  Scorecard();

  /// Counts one occasion on which the server kept the rule.
  void kept(RuleId rule_id, std::string_view what);
  /// The first failure of each rule is the one that is reported.
  void broke(RuleId rule_id, const client::Fault& fault, const client::Connection& connection);
  /// Replaces the line that is shown for a rule that was kept, or never put to the test.
  void describe(RuleId rule_id, std::string detail);
  void omit(Omission why, std::string_view what);
  void note_halt() { halted_ = true; }

  void add_to(reports::Report& report) const;

 private:
  struct Entry {
    reports::Result result;
    Tally occasions;
  };

  Entry& entry(RuleId rule_id) { return entries_[static_cast<std::size_t>(rule_id)]; }

  std::vector<Entry> entries_;
  std::map<Omission, Tally> omissions_;
  bool halted_ = false;
};

}  // namespace deskproto::replay
