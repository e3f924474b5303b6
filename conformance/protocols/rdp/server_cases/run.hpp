#pragma once

#include <memory>

#include "conformance/engine/case.hpp"
#include "conformance/protocols/rdp/viewer.hpp"
#include "conformance/protocols/server_run.hpp"

namespace deskproto::rdp::server_cases {

/// What an ordinary client met with.
struct Recording {
  Ledger ledger;
  Heard heard;
  std::uint16_t server_version = 0;
  std::vector<std::string> offer;  ///< In words.
  std::optional<Fault> hang_up;
  std::shared_ptr<const engine::Transcript> transcript;
  bool has_channel = false;
};

/// It has the sessions that many cases judge. Each is recorded when it is first needed.
class Run final : public ServerRun {
 public:
  using ServerRun::ServerRun;

  void visit() override;

  /// Of version 8 with every flag. Skips the case if the server sent nothing on the channel.
  const Recording& modern();
  /// Of version 5, which takes audio and nothing else. Skips likewise.
  const Recording& plain();
  /// Skips the case unless an ordinary client gets an offer that it can read.
  const Recording& need_offer();
  /// Skips the case unless an ordinary client gets sound.
  const Recording& need_sound();
  /// Throws `fault`, with the recording as its evidence.
  [[noreturn]] void blame(const Recording& recording, const Fault& fault);

  /// How long to wait for what a server sends only if something plays.
  Clock::duration patience_for_sound() const { return timeout / 4; }

 private:
  std::optional<Recording> modern_;
  std::optional<Recording> plain_;
  std::string turned_down_;  ///< Why the server ends sessions, if it is not for their sound.
};

using engine::Cases;
using Section = engine::Section<Run>;
using Test = Section::Test;

/// The cases for that section of MS-RDPEA.
inline Section section(Cases& cases, std::string_view number) {
  return {cases, "rdpsnd", fmt::format("MS-RDPEA {}", number)};
}

/// A case's viewer, whose last bytes in the report are those of the sound channel.
class CaseViewer : public Viewer {
 public:
  explicit CaseViewer(Run& run, ClientOptions initial = {}, Clock::time_point start = Clock::now());

  /// Skips the case if none comes: a server need not open the channel until something plays.
  void await_offer();
  /// Waits for a stretch of sound from now on, and says whether any came.
  bool listen(Clock::duration patience);
  /// Gives the server time to send what it must not, and throws `Fault` if it does.
  void hold(RuleId watched);
  Fault fault(std::string expected, std::string seen) const;

 private:
  Clock::duration login_time_;  ///< A few round trips.
};

struct Trial {
  ClientOptions options;
  std::function<void(CaseViewer&)> act;    ///< Once the offer has come.
  std::function<void(CaseViewer&)> judge;  ///< At the end.
};

/// Requires that sound flows after the act. If an ordinary client then gets none either, the case
/// is skipped.
void require_sound(Run& run, const Trial& trial);

void add_ordinary_client_cases(Cases& cases);
void add_unusual_client_cases(Cases& cases);

}  // namespace deskproto::rdp::server_cases
