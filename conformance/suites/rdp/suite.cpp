#include "conformance/suites/rdp/suite.hpp"

#include <utility>

namespace deskproto::rdpsnd {
namespace {

constexpr const char* no_channel =
    "the server sent nothing on the sound channel; turn its sound on, and play something";

void leave_traces(Run& run, const LastBytes& bytes) {
  run.traces.last_sent = bytes.client;
  run.traces.last_received = bytes.server;
}

Recording record(Run& run, const ClientOptions& options, bool expects_sound) {
  CaseViewer viewer{run, options};
  const auto spoke = [&] { return viewer.ledger()[RuleId::formats_first].occasions > 0; };
  const auto offered = [&] { return viewer.ledger()[RuleId::formats_layout].occasions > 0; };
  viewer.wait(offered, patience_for_sound(run));
  if (viewer.heard().offers > 0) {
    if (expects_sound) viewer.listen(patience_for_sound(run));
    viewer.wait([&] { return viewer.heard().trainings > 0; }, patience_for_sound(run));
  }

  Recording recording{viewer.ledger(), viewer.heard(),
                      viewer.conversation().version(proto::Side::server)};
  for (const proto::rdpsnd::Format& format : viewer.conversation().server_formats()) {
    recording.offer.push_back(describe(format));
  }
  recording.last_bytes = viewer.last_bytes();
  if (viewer.link().ended())
    recording.hang_up.emplace("an open connection", viewer.link().ending());
  recording.has_channel = spoke() || recording.hang_up;
  return recording;
}

reports::Rule rule_for(reports::Level level, std::string_view name, std::string_view section,
                       std::string text) {
  return {fmt::format("rdpsnd.{}", name), level, fmt::format("MS-RDPEA {}", section),
          std::move(text)};
}

}  // namespace

void blame(Run& run, const client::Fault& fault, const LastBytes& bytes) {
  leave_traces(run, bytes);
  throw client::Fault{fault};
}

CaseViewer::CaseViewer(Run& run, ClientOptions initial)
    : Viewer{run.loop, run.target, std::move(initial)}, run_{run} {}

CaseViewer::~CaseViewer() { leave_traces(run_, evidence_.value_or(last_bytes())); }

void CaseViewer::await_offer() {
  const bool came = wait([&] { return heard().offers > 0; }, run_.target.timeout);
  require_open();
  skip_unless(came, no_channel);
}

bool CaseViewer::listen(Clock::duration patience) {
  constexpr std::size_t least_blocks = 5;
  constexpr std::size_t most_blocks = 12;
  constexpr double least_seconds = 0.2;
  const Heard before = heard();
  const auto enough = [&] {
    const std::size_t blocks = heard().blocks - before.blocks;
    return blocks >= most_blocks ||
           (blocks >= least_blocks && heard().seconds - before.seconds >= least_seconds);
  };
  return wait(enough, patience) || heard().blocks > before.blocks;
}

void CaseViewer::hold(RuleId watched) {
  constexpr int parts_of_grace = 4;
  wait([&] { return ledger()[watched].first_breach.has_value(); }, run_.grace() / parts_of_grace);
}

void CaseViewer::require_kept(RuleId rule_id) {
  const std::optional<Breach>& breach = ledger()[rule_id].first_breach;
  if (!breach) return;
  evidence_ = breach->bytes;
  throw client::Fault{breach->expected, breach->seen};
}

const Recording& Recordings::modern(Run& run) {
  if (!modern_) modern_ = record(run, {}, true);
  skip_unless(modern_->has_channel, no_channel);
  return *modern_;
}

const Recording& Recordings::plain(Run& run) {
  const bool plays = modern(run).heard.blocks > 0;
  if (!plain_) {
    plain_ = record(run, {.version = 5, .flags = proto::rdpsnd::capability::alive}, plays);
  }
  return *plain_;
}

const Recording& Recordings::need_offer(Run& run) {
  const Recording& recording = modern(run);
  skip_unless(!recording.hang_up, "an ordinary client loses its connection: see rdpsnd.stays-open");
  skip_unless(recording.heard.offers > 0, "no offer could be read: see rdpsnd.formats");
  return recording;
}

const Recording& Recordings::need_sound(Run& run) {
  const Recording& recording = need_offer(run);
  skip_unless(recording.heard.blocks > 0, no_sound);
  return recording;
}

void require_sound(Run& run, const Trial& trial) {
  LastBytes bytes;
  {
    CaseViewer viewer{run, trial.options};
    viewer.await_offer();
    if (trial.act) trial.act(viewer);
    const bool flows = viewer.listen(run.target.timeout);
    viewer.require_open();
    if (trial.judge) trial.judge(viewer);
    if (flows) return;
    skip_unless(viewer.heard().closes == 0, "the sound ended during the case");
    bytes = viewer.last_bytes();
  }
  skip_unless(record(run, {}, true).heard.blocks > 0, "the sound ended during the case");
  blame(run, {"sound, as an ordinary client gets", "none"}, bytes);
}

suites::Case& Suite::add(reports::Rule rule, Test test) {
  return cases.emplace_back(suites::Case{
      std::move(rule),
      [test = std::move(test), recordings = recordings_](Run& run) { test(run, *recordings); }});
}

suites::Case& Suite::must(std::string_view name, std::string_view section, std::string rule,
                          Test test) {
  return add(rule_for(reports::Level::must, name, section, std::move(rule)), std::move(test));
}

suites::Case& Suite::should(std::string_view name, std::string_view section, std::string rule,
                            Test test) {
  return add(rule_for(reports::Level::should, name, section, std::move(rule)), std::move(test));
}

}  // namespace deskproto::rdpsnd
