#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "conformance/captures/follower.hpp"
#include "conformance/client/errors.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::captures {
struct SelkiesMessage;
}

namespace deskproto::selkies {

struct Wording {
  const char* id;
  const char* text;
};

/// How many messages of each name.
struct Tally : std::map<std::string_view, std::size_t> {
  std::string to_string() const {
    std::string text;
    for (const auto& [name, number] : *this) {
      text += fmt::format("{}{} {}", text.empty() ? "" : ", ", number, name);
    }
    return text;
  }
};

/// The verdicts of one replay. The first fault halts it.
template <class RuleId>
class Ledger {
 public:
  /// `duties` is in the order of `RuleId`.
  Ledger(std::span<const Wording> duties, std::string_view section) {
    for (const Wording& rule_id : duties) {
      results_.push_back({{fmt::format("replay.{}", rule_id.id), reports::Level::must,
                           std::string{section}, rule_id.text},
                          reports::Verdict::skip});
    }
  }

  bool halted() const { return halted_; }
  std::string& detail(RuleId rule_id) { return result_of(rule_id).detail; }

  void pass(RuleId rule_id) {
    reports::Verdict& verdict = result_of(rule_id).verdict;
    if (verdict != reports::Verdict::fail) verdict = reports::Verdict::pass;
  }

  void fail(RuleId rule_id, const client::Fault& fault) {
    halted_ = true;
    reports::Result& result = result_of(rule_id);
    if (result.verdict == reports::Verdict::fail) return;
    result = {.rule = result.rule,
              .verdict = reports::Verdict::fail,
              .expected = fault.expected,
              .seen = fault.seen};
  }

  void add_to(reports::Report& report) const {
    for (reports::Result result : results_) {
      if (result.verdict == reports::Verdict::skip) {
        if (halted_) result.detail = "the replay stopped first";
        if (result.detail.empty()) result.detail = "the session did not call for it";
      }
      report.add(std::move(result));
    }
    const auto excuse = [&](const Tally& tally, const char* id, const char* rule, const char* why) {
      if (tally.empty()) return;
      report.add({.rule = {id, reports::Level::info, "deskproto replay", rule},
                  .verdict = reports::Verdict::skip,
                  .detail = fmt::format("{}: {}", tally.to_string(), why)});
    };
    excuse(held_back, "replay.left-out.input",
           "Keys, pointer, clipboard, resizes and settings are sent only when asked for.",
           "give --with-input to send them");
    excuse(never_sent, "replay.left-out.unsafe",
           "Commands, and messages that cannot be read, are never sent.",
           "they could run something on the desktop");
  }

  Tally sent;
  Tally held_back;
  Tally never_sent;

 private:
  reports::Result& result_of(RuleId rule_id) { return results_[static_cast<std::size_t>(rule_id)]; }

  std::vector<reports::Result> results_;
  bool halted_ = false;
};

/// The replay of one session, in one dialect.
class Playback {
 public:
  virtual ~Playback() = default;

  virtual void play(captures::Time time, const captures::SelkiesMessage& from_client) = 0;
  virtual void follow_server(const captures::SelkiesMessage& /*message*/) {}
  /// Lets go of keys and buttons, and reports.
  virtual void finish(reports::Report& report) = 0;

 protected:
  /// Keeps the recorded pace, with long pauses cut short.
  std::chrono::nanoseconds pause_before_input(captures::Time time) {
    constexpr captures::Time longest = std::chrono::seconds{1};
    const captures::Time pause = std::min(time - last_input_.value_or(time), longest);
    last_input_ = time;
    return std::chrono::duration_cast<std::chrono::nanoseconds>(pause);
  }

  static void hold(auto& held, const auto& which, bool down) {
    down ? static_cast<void>(held.insert(which)) : static_cast<void>(held.erase(which));
  }

 private:
  std::optional<captures::Time> last_input_;
};

}  // namespace deskproto::selkies
