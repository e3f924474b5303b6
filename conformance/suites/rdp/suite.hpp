#pragma once

#include <memory>

#include "conformance/rdp/viewer.hpp"
#include "conformance/suites/run.hpp"

namespace deskproto::rdpsnd {

using suites::require;
using suites::Run;
using suites::skip_unless;

inline constexpr const char* no_sound = "the server played no sound; play something on its desktop";

/// Throws `fault`, with the bytes that show it.
[[noreturn]] void blame(Run& run, const client::Fault& fault, const LastBytes& bytes);

/// A case's viewer, which leaves its last bytes for the report.
class CaseViewer : public Viewer {
 public:
  explicit CaseViewer(Run& run, ClientOptions initial = {});
  CaseViewer(const CaseViewer&) = delete;
  CaseViewer& operator=(const CaseViewer&) = delete;
  ~CaseViewer();

  /// Skips the case if none comes: a server need not open the channel until something plays.
  void await_offer();
  /// Waits for a stretch of sound from now on, and says whether any came.
  bool listen(Clock::duration patience);
  /// Gives the server time to send what it must not.
  void hold(RuleId watched);
  /// Throws `Fault` if the server has broken the rule.
  void require_kept(RuleId rule_id);

 private:
  Run& run_;
  std::optional<LastBytes> evidence_;
};

/// What an ordinary client met with.
struct Recording {
  Ledger ledger;
  Heard heard;
  std::uint16_t server_version = 0;
  std::vector<std::string> offer;  ///< In words.
  std::optional<client::Fault> hang_up;
  LastBytes last_bytes;
  bool has_channel = false;
};

/// The sessions that many cases judge. Each is recorded when it is first needed.
class Recordings {
 public:
  /// Of version 8 with every flag. Skips the case if the server sent nothing on the channel.
  const Recording& modern(Run& run);
  /// Of version 5, which takes audio and nothing else. Skips likewise.
  const Recording& plain(Run& run);

  /// Skips the case unless an ordinary client gets an offer that it can read.
  const Recording& need_offer(Run& run);
  /// Skips the case unless an ordinary client gets sound.
  const Recording& need_sound(Run& run);

 private:
  std::optional<Recording> modern_;
  std::optional<Recording> plain_;
};

/// How long to wait for what a server sends only if something plays.
inline Clock::duration patience_for_sound(const Run& run) { return run.target.timeout / 4; }

struct Trial {
  ClientOptions options;
  std::function<void(CaseViewer&)> act;    ///< Once the offer has come.
  std::function<void(CaseViewer&)> judge;  ///< At the end.
};

/// Requires that sound flows after the act. If an ordinary client then gets none either, the case
/// is skipped.
void require_sound(Run& run, const Trial& trial);

/// Adds cases whose tests share the recordings.
class Suite {
 public:
  using Test = std::function<void(Run&, Recordings&)>;

  suites::Case& add(reports::Rule rule, Test test);
  suites::Case& must(std::string_view name, std::string_view section, std::string rule, Test test);
  suites::Case& should(std::string_view name, std::string_view section, std::string rule,
                       Test test);

  suites::Cases cases;

 private:
  std::shared_ptr<Recordings> recordings_ = std::make_shared<Recordings>();
};

/// The cases in which the client is unusual, or wrong.
void add_client_cases(Suite& suite);

}  // namespace deskproto::rdpsnd
