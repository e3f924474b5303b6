#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "conformance/errors.hpp"

namespace deskproto::reports {

/// How binding a rule is. An `info` case only observes, and never fails.
enum class Level { must, should, info };
/// `known` is a failure that the baseline lists.
enum class Verdict { pass, fail, skip, known, info };

std::string_view name_of(Level level);
std::string_view name_of(Verdict verdict);

struct Rule {
  std::string id;  ///< Words with dots between, from the general to the particular.
  Level level = Level::must;
  std::string section;  ///< Where the specification says so.
  std::string text;
  bool intrusive = false;
};

/// The strings may hold a peer's bytes: each kind of report makes them safe for itself.
struct Result {
  Rule rule;
  Verdict verdict = Verdict::pass;
  std::string detail;  ///< One line. For a failure it is made from the next two, if it is empty.
  std::string expected;
  std::string seen;
  std::string last_sent;  ///< In hexadecimal.
  std::string last_received;
  std::string rerun;                         ///< A shell command.
  std::shared_ptr<const Pictures> pictures;  ///< For a failure about pixels.
  double seconds = 0;   ///< If 0, `Report` fills in the time since the last one.
  std::string output;   ///< The last that the peer's program printed, if it died.
  std::string capture;  ///< The path of a capture of the failure.
  /// It fails only for `--require`. That fails the run at any level, and whatever the baseline.
  bool required = false;
};

/// `bytes` are shown if the fault has none of its own.
Result failure_of(Rule rule, const Fault& fault, const LastBytes& bytes = {});

/// Something that the peer has, and that a run could not judge.
struct Gap {
  std::string subject;
  std::string reason;
  std::size_t count = 0;  ///< If the subject is counted.

  /// Such as `sound (none was played)` or `12 cases (needs --display)`.
  std::string to_string() const;
};

struct Findings {
  std::string target;
  std::vector<Result> results;
  /// Why the run could not be completed, if it could not.
  std::string stopped;
  std::vector<Gap> gaps;
  std::string date;    ///< Of the start, in RFC 3339. Reports of version 0.1 have none.
  std::string output;  ///< The last that the peer's program printed.
};

}  // namespace deskproto::reports
