#pragma once

#include <memory>

#include "conformance/captures/follower.hpp"
#include "conformance/client/target.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::captures {
struct SelkiesMessage;
}

namespace deskproto::selkies {

class Playback;

/// Does to a live server what the Selkies or vnrit client of a capture did.
class Replay {
 public:
  Replay(const ReplayOptions& options, const client::Target& target);
  ~Replay();

  /// Takes each message of the session. The first one connects. Throws `Failure`.
  void play(proto::Side from, captures::Time time, const captures::SelkiesMessage& message);
  bool began() const { return session_ != nullptr; }
  /// Lets go of keys and buttons, judges the picture, and reports.
  void finish(reports::Report& report);

 private:
  const ReplayOptions& options_;
  const client::Target& target_;
  std::unique_ptr<Playback> session_;
};

}  // namespace deskproto::selkies
