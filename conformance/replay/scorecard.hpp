#pragma once

#include <cstddef>
#include <exception>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "conformance/engine/ledger.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::replay {

/// The rules that a replay holds a server to. Each protocol has some of them, in its own words.
enum class RuleId {
  handshake,
  connection,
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

struct Wording {
  RuleId rule;
  std::string_view text;
  std::string_view section{};
};

/// Why a message of the capture was not sent.
enum class Omission { input, unannounced, encodings, power, unsafe };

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
  /// `section` is for the rules that name none. The wordings must outlive it.
  explicit Scorecard(std::span<const Wording> rules, std::string_view section = {})
      : rules_{rules}, section_{section} {}

  /// Counts one occasion on which the server kept the rule.
  void kept(RuleId rule, std::string_view what = {});
  /// The first failure of each rule is the one that is reported.
  void broke(RuleId rule, Fault fault, const LastBytes& bytes = {});
  /// Replaces the line that is shown for a rule that was kept, or never put to the test.
  void describe(RuleId rule, std::string detail) { details_[rule] = std::move(detail); }
  void omit(Omission why, std::string_view what) { omissions_[why].add(what); }
  /// Adds the verdict on a rule that a judge knows by its id in `check`.
  void add(reports::Result result) { others_.push_back(std::move(result)); }
  /// The rest of the capture cannot be played, so the replay is no pass whatever the baseline.
  void halt() { halted_ = true; }
  bool halted() const { return halted_; }

  void add_to(reports::Report& report) const;

 private:
  std::span<const Wording> rules_;
  std::string_view section_;
  engine::Ledger<RuleId> ledger_;
  std::map<RuleId, Tally> occasions_;
  std::map<RuleId, std::string> details_;
  std::map<Omission, Tally> omissions_;
  std::vector<reports::Result> others_;
  bool halted_ = false;
};

/// The verdict on a rule that passing messages were held to.
reports::Result result_of(reports::Rule rule, const engine::Standing& standing);

}  // namespace deskproto::replay
