#include "conformance/protocols/rdp/server_cases/run.hpp"

#include <utility>

#include "conformance/protocols/suites.hpp"

namespace deskproto::rdp::server_cases {
namespace {

constexpr const char* no_channel =
    "the server sent nothing on the sound channel; turn its sound on, and play something";

Recording record(Run& run, const ClientOptions& options, bool expects_sound) {
  CaseViewer viewer{run, options};
  const auto spoke = [&] { return viewer.ledger()[RuleId::formats_first].occasions > 0; };
  const auto offered = [&] { return viewer.ledger()[RuleId::formats_layout].occasions > 0; };
  viewer.wait(offered, run.patience_for_sound());
  if (viewer.heard().offers > 0) {
    if (expects_sound) viewer.listen(run.patience_for_sound());
    viewer.wait([&] { return viewer.heard().trainings > 0; }, run.patience_for_sound());
  }

  Recording recording{viewer.ledger(), viewer.heard(),
                      viewer.conversation().version(proto::Side::server)};
  for (const proto::rdpsnd::Format& format : viewer.conversation().server_formats()) {
    recording.offer.push_back(describe(format));
  }
  if (viewer.ended())
    recording.hang_up = viewer.fault("an open connection", viewer.describe_silence());
  recording.transcript = viewer.transcript();
  recording.has_channel = spoke() || recording.hang_up;
  return recording;
}

/// A server that also drops a client which says nothing on the channel has another reason, such as
/// the client's capabilities.
bool drops_a_silent_client(Run& run) {
  CaseViewer viewer{run,
                    {.answers_offers = false, .answers_trainings = false, .confirms_per_block = 0}};
  viewer.pause(run.grace());
  return viewer.ended();
}

}  // namespace

CaseViewer::CaseViewer(Run& run, ClientOptions initial, Clock::time_point start)
    : Viewer{run, run.target, std::move(initial)}, login_time_{Clock::now() - start} {}

void CaseViewer::await_offer() {
  skip_unless(wait_open([&] { return heard().offers > 0; }, timeout()), no_channel,
              unjudged::sound);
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
  const Standing& standing = ledger()[watched];
  wait([&] { return standing.first_breach.has_value(); },
       grace() / parts_of_grace + std::min(login_time_, timeout()));
  standing.require_kept();
  skip_unless(!ended(), "the server hung up on such a client, as it may");
}

Fault CaseViewer::fault(std::string expected, std::string seen) const {
  Fault fault{std::move(expected), std::move(seen)};
  fault.bytes = last_bytes();
  return fault;
}

void Run::visit() { const Viewer viewer{*this, target}; }

const Recording& Run::modern() {
  if (!modern_) {
    modern_ = record(*this, {}, true);
    if (modern_->hang_up && drops_a_silent_client(*this)) turned_down_ = modern_->hang_up->seen;
  }
  skip_unless(turned_down_.empty(),
              "the server ends the session whatever is said on the sound channel, perhaps for this "
              "tool's capabilities: " +
                  turned_down_,
              unjudged::sound);
  skip_unless(modern_->has_channel, no_channel, unjudged::sound);
  return *modern_;
}

const Recording& Run::plain() {
  const bool plays = modern().heard.blocks > 0;
  if (!plain_) {
    plain_ = record(*this, {.version = 5, .flags = proto::rdpsnd::capability::alive}, plays);
  }
  return *plain_;
}

const Recording& Run::need_offer() {
  const Recording& recording = modern();
  skip_unless(!recording.hang_up, "an ordinary client loses its connection: see rdpsnd.stays-open",
              unjudged::cases);
  skip_unless(recording.heard.offers > 0, "no offer could be read: see rdpsnd.formats",
              unjudged::sound);
  return recording;
}

const Recording& Run::need_sound() {
  const Recording& recording = need_offer();
  skip_unless(recording.heard.blocks > 0,
              "the server played no sound; play something on its desktop", unjudged::sound);
  return recording;
}

void Run::blame(const Recording& recording, const Fault& fault) {
  traffic.transcripts = {recording.transcript};
  throw Fault{fault};
}

void require_sound(Run& run, const Trial& trial) {
  constexpr const char* fell_silent = "the sound ended during the case";
  std::optional<Fault> silence;
  {
    CaseViewer viewer{run, trial.options};
    viewer.await_offer();
    if (trial.act) trial.act(viewer);
    const bool flows = viewer.listen(run.timeout);
    if (viewer.ended()) throw viewer.fault("an open connection", viewer.describe_silence());
    if (trial.judge) trial.judge(viewer);
    if (flows) return;
    skip_unless(viewer.heard().closes == 0, fell_silent, unjudged::cases);
    silence = viewer.fault("sound, as an ordinary client gets", "none");
  }
  skip_unless(record(run, {}, true).heard.blocks > 0, fell_silent, unjudged::cases);
  throw Fault{*silence};
}

Suite suite() {
  Cases cases;
  add_ordinary_client_cases(cases);
  add_unusual_client_cases(cases);
  section(cases, "3.1.5")
      .must("server.survives",
            "The server still serves a client after all the others have come and gone.", nullptr)
      .survival();
  return suite_of<Run>(std::move(cases));
}

}  // namespace deskproto::rdp::server_cases
