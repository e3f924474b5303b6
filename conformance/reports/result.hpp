#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace deskproto::reports {

struct Pictures;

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
  double seconds = 0;                        ///< Since the result before it. `Report` fills it in.
};

struct Findings {
  std::string target;
  std::vector<Result> results;
  /// Why the run could not be completed, if it could not.
  std::string stopped;
};

}  // namespace deskproto::reports
