#include "conformance/captures/conclusion.hpp"
#include "conformance/replay/player.hpp"
#include "conformance/replay/rdp.hpp"
#include "conformance/replay/to_viewer.hpp"
#include "conformance/reports/rerun.hpp"

namespace deskproto {
namespace {

/// Says which session was replayed, or why only a login could be.
void add_remarks(const replay::Player& player, reports::Report& report) {
  const bool only_login = !player.found() && !player.broken();
  const std::string& remark = only_login ? player.fault() : player.remark();
  if (remark.empty()) return;
  report.add({.rule = {"replay.capture", reports::Level::info, "deskproto replay",
                       "One session of the capture is replayed."},
              .verdict = only_login ? reports::Verdict::skip : reports::Verdict::info,
              .detail = remark});
}

}  // namespace

ExitStatus run_replay(const ReplayOptions& options) {
  auto file = captures::CaptureFile::open(options.capture);
  if (!options.run.empty() || !options.listen.empty())
    return replay::replay_to_viewer(options, file);
  if (options.login.url.empty())
    throw Failure{"replay needs a server's URL, or --run or --listen for a viewer"};
  const Target target{options.login};
  reports::Report report{target.url(), options.report};
  report.rerun_with(reports::replay_command(options, target.url()));
  report.begin("replaying " + options.capture);
  if (target.is_rdp) return replay::replay_rdp(options, file, target, report);
  replay::Scorecard scorecard{replay::Viewer::rules()};
  replay::Player player{options, target, scorecard};
  try {
    player.read(file);
    if (!player.found() && (player.broken() || player.unreadable() || !player.greeted())) {
      report.end_progress();
      return captures::conclude(player.fault());
    }
    if (!player.selkies_replay().began()) player.finish();
  } catch (const replay::Halted&) {
    scorecard.halt();
  }
  player.report_breaches();
  player.selkies_replay().began() ? player.selkies_replay().finish(report)
                                  : scorecard.add_to(report);
  add_remarks(player, report);
  const ExitStatus status = report.finish();
  return player.broken() ? captures::conclude(player.fault()) : status;
}

}  // namespace deskproto
