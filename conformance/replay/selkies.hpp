#pragma once

#include <memory>

#include "conformance/captures/listener.hpp"
#include "conformance/protocols/target.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::replay {

class Playback;

/// Does to a live server what the Selkies or vnrit client of a capture did.
class SelkiesReplay {
 public:
  SelkiesReplay(const ReplayOptions& options, const Target& target);
  ~SelkiesReplay();

  /// Takes each message of the session. The first one connects. Throws `Failure`.
  void play(proto::Side from, captures::Time time, const selkies::SelkiesMessage& message);
  bool began() const { return session_ != nullptr; }
  /// Lets go of keys and buttons, judges the picture, and reports.
  void finish(reports::Report& report);

 private:
  const ReplayOptions& options_;
  const Target& target_;
  std::unique_ptr<Playback> session_;
};

}  // namespace deskproto::replay
