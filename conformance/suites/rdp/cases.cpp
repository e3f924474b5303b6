// The cases on what a server sends to a client that keeps to the rules.

#include "conformance/suites/rdp/cases.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <deque>

#include "conformance/captures/rdp/soundtrack.hpp"
#include "conformance/suites/rdp/suite.hpp"

namespace deskproto::rdpsnd {
namespace {

using namespace proto::rdpsnd;

/// Judges a rule by the two ordinary sessions. `absent` is why it might not have come up.
void add_recorded(Suite& suite, RuleId rule_id, const char* absent = nullptr) {
  suite.add(rule_of(rule_id), [rule_id, absent](Run& run, Recordings& recordings) {
    std::size_t occasions = 0;
    for (const auto session : {&Recordings::modern, &Recordings::plain}) {
      const Standing& standing = (recordings.*session)(run).ledger[rule_id];
      if (const std::optional<Breach>& breach = standing.first_breach) {
        blame(run, {breach->expected, breach->seen}, breach->bytes);
      }
      occasions += standing.occasions;
    }
    if (occasions > 0) return;
    if (absent != nullptr) {
      recordings.need_offer(run);
      throw suites::Skip{absent};
    }
    recordings.need_sound(run);
    throw suites::Skip{"the server's sound gave no occasion for it"};
  });
}

/// Judges a rule by what comes while a client with these `options` takes its time.
void add_held(Suite& suite, RuleId rule_id, bool needs_sound, const ClientOptions& options) {
  suite.add(rule_of(rule_id), [=](Run& run, Recordings& recordings) {
    const Recording& usual = needs_sound ? recordings.need_sound(run) : recordings.need_offer(run);
    const bool awaits_training = rule_id == RuleId::training_waits;
    skip_unless(!awaits_training || usual.heard.trainings > 0, "the server sent no Training");
    CaseViewer viewer{run, options};
    viewer.await_offer();
    if (awaits_training)
      viewer.wait([&] { return viewer.heard().trainings > 0; }, run.target.timeout);
    viewer.hold(rule_id);
    viewer.require_kept(rule_id);
  });
}

void add_connection_cases(Suite& suite) {
  suite
      .add({"rdpsnd.connects", reports::Level::must, "MS-RDPBCGR 1.3.1.1",
            "The connection sequence leads to an active session."},
           [](Run& run, Recordings&) { run.note(CaseViewer{run}.link().summary()); })
      .foundation();
  suite.must("stays-open", "3.1.5", "A client that answers every PDU keeps its connection.",
             [](Run& run, Recordings& recordings) {
               for (const auto session : {&Recordings::modern, &Recordings::plain}) {
                 const Recording& recording = (recordings.*session)(run);
                 if (recording.hang_up) blame(run, *recording.hang_up, recording.last_bytes);
               }
             });
}

void add_offer_cases(Suite& suite) {
  suite.add({"rdpsnd.formats.offer", reports::Level::info, "MS-RDPEA 2.2.2.1",
             "The server's version and formats."},
            [](Run& run, Recordings& recordings) {
              const Recording& recording = recordings.need_offer(run);
              run.note(fmt::format("version {}; {}", recording.server_version,
                                   fmt::join(recording.offer, "; ")));
            });
  for (const RuleId rule_id :
       {RuleId::formats_first, RuleId::formats_layout, RuleId::formats_pcm}) {
    add_recorded(suite, rule_id, "the server made no offer");
  }
  add_recorded(suite, RuleId::formats_pcm_fields, "the server offers no PCM");
  add_held(suite, RuleId::formats_waits, true, {.answers_offers = false});
  add_recorded(suite, RuleId::header_size, "the server sent nothing but its offer");
  add_recorded(suite, RuleId::header_type, "the server sent nothing");
}

void add_training_cases(Suite& suite) {
  suite.should("training.sent", "3.3.5.1.1.4", "The initialisation includes a Training.",
               [](Run& run, Recordings& recordings) {
                 if (recordings.need_offer(run).heard.trainings > 0) return;
                 recordings.need_sound(run);
                 // The recording gave up early, as it must for a server that is merely silent.
                 CaseViewer viewer{run};
                 viewer.wait([&] { return viewer.heard().trainings > 0; }, run.target.timeout);
                 require(viewer.heard().trainings > 0, "a Training", "sound without one");
               });
  add_held(suite, RuleId::training_after_formats, false, {.answers_offers = false});
  add_recorded(suite, RuleId::training_pack_size, "the server sent no Training with data");
  add_recorded(suite, RuleId::training_no_data, "the server sent no Training without data");
  add_held(suite, RuleId::training_waits, true, {.answers_trainings = false});
}

void add_block_cases(Suite& suite) {
  for (const RuleId rule_id :
       {RuleId::wave_size, RuleId::wave_padding, RuleId::wave_minimum, RuleId::wave2_version,
        RuleId::wave2_capture_time, RuleId::block_first, RuleId::block_order}) {
    add_recorded(suite, rule_id);
  }
  suite.add(rule_of(RuleId::block_wraps), [](Run& run, Recordings& recordings) {
    recordings.need_sound(run);
    CaseViewer viewer{run};
    const auto wrapped = [&] { return viewer.ledger()[RuleId::block_wraps].occasions > 0; };
    viewer.wait(wrapped, run.target.timeout);
    viewer.require_kept(RuleId::block_wraps);
    skip_unless(wrapped(), "block 255 did not come in time; play for longer, or raise --timeout");
  });
  for (const RuleId rule_id :
       {RuleId::audio_format_index, RuleId::audio_frames, RuleId::audio_timestamps}) {
    add_recorded(suite, rule_id);
  }
}

/// Lists only the offered format that `pick` gives, if it gives one.
ClientOptions listing_one(const std::function<std::optional<Format>(const FormatList&)>& pick) {
  return {.choose = [pick](const FormatList& offer) {
    const std::optional<Format> format = pick(offer);
    return format ? Formats{*format} : Formats{};
  }};
}

ClientOptions listing_pcm(bool slowest) {
  return listing_one([slowest](const FormatList& offer) -> std::optional<Format> {
    const Formats formats = plain_formats(offer);
    if (formats.empty()) return std::nullopt;
    const auto [least, most] = std::ranges::minmax(formats, {}, &Format::bytes_per_second);
    return slowest ? least : most;
  });
}

/// Confirms each block when a player would have finished it, as a server may pace itself by that.
class PacedGuest : public CaseViewer {
 public:
  PacedGuest(Run& run, ClientOptions initial) : CaseViewer{run, std::move(initial)} {
    options.confirms_per_block = 0;
    on_event = [this](const Event& event) {
      if (!event.audio) return;
      const std::chrono::duration<double> length{heard().seconds - seconds_queued_};
      seconds_queued_ = heard().seconds;
      end_ = std::max(end_, Clock::now()) + std::chrono::duration_cast<Clock::duration>(length);
      playing_.emplace_back(end_, WaveConfirm{event.audio->timestamp, event.audio->block});
    };
  }
  PacedGuest(const PacedGuest&) = delete;
  PacedGuest& operator=(const PacedGuest&) = delete;
  ~PacedGuest() { on_event = nullptr; }

  void play_until(const std::function<bool()>& done, Clock::time_point deadline) {
    constexpr std::chrono::milliseconds step{10};
    while (!wait(done, step) && !link().ended() && Clock::now() < deadline) {
      for (; !playing_.empty() && playing_.front().first <= Clock::now(); playing_.pop_front()) {
        send(playing_.front().second);
      }
    }
  }

 private:
  std::deque<std::pair<Clock::time_point, WaveConfirm>> playing_;
  Clock::time_point end_;
  double seconds_queued_ = 0;
};

/// By how much the sound outran the clock, if it clearly did. Load can only make sound late.
std::optional<double> excess_speed(Run& run, bool slowest) {
  constexpr double tolerance = 1.25;
  constexpr double allowed_lead_seconds = 0.5;
  constexpr std::chrono::milliseconds time_judged{2500};
  // From before the connection, so that no backlog can be older.
  const Clock::time_point start = Clock::now();
  const auto elapsed = [&] { return std::chrono::duration<double>{Clock::now() - start}.count(); };
  PacedGuest viewer{run, listing_pcm(slowest)};
  const auto ahead = [&] {
    return viewer.heard().seconds > tolerance * elapsed() + allowed_lead_seconds;
  };
  skip_unless(viewer.wait([&] { return viewer.heard().seconds > 0; }, patience_for_sound(run)),
              "the server played no PCM to a client that listed one format");
  std::optional<double> speed;
  viewer.play_until(
      [&] {
        if (ahead()) speed = viewer.heard().seconds / elapsed();
        return speed.has_value();
      },
      Clock::now() + time_judged);
  return speed;
}

void judge_rate(Run& run, Recordings& recordings) {
  skip_unless(recordings.need_sound(run).offer.size() > 1, "the server offers one format");
  const std::optional<double> speed = excess_speed(run, true);
  if (!speed) return;
  const LastBytes bytes{run.traces.last_sent, run.traces.last_received};
  skip_unless(!excess_speed(run, false), "the server does not send its sound in real time");
  blame(run,
        {"sound at the byte rate of the one PCM format that was listed",
         fmt::format("at least {:.1f} times as much, which suits another of its formats", *speed)},
        bytes);
}

void judge_client_list(Run& run, Recordings& recordings) {
  skip_unless(recordings.need_sound(run).offer.size() > 1, "the server offers one format");
  run.needs(rule_of(RuleId::audio_format_index).id);
  CaseViewer viewer{run, listing_one([](const FormatList& offer) -> std::optional<Format> {
                      const Formats formats = plain_formats(offer);
                      return formats.empty() ? std::nullopt : std::optional{formats.back()};
                    })};
  const Standing& standing = viewer.ledger()[RuleId::audio_format_index];
  const bool came = viewer.wait([&] { return standing.first_breach || standing.occasions > 3; },
                                patience_for_sound(run));
  viewer.require_kept(RuleId::audio_format_index);
  skip_unless(came, "the server played nothing to a client that listed one format");
}

void judge_opus(Run& run, Recordings& recordings) {
  recordings.need_sound(run);
  CaseViewer viewer{run, listing_one([](const FormatList& offer) -> std::optional<Format> {
                      for (const Format& format : offer) {
                        if (is_opus(format)) return format;
                      }
                      return std::nullopt;
                    })};
  Soundtrack soundtrack;
  std::size_t frames = 0;
  viewer.on_event = [&](const Event& event) {
    if (event.audio && viewer.conversation().trained()) {
      frames += soundtrack.add(*event.audio).frames();
    }
  };
  viewer.await_offer();
  skip_unless(!viewer.conversation().client_formats().empty(), "the server offers no Opus");
  viewer.wait([&] { return frames > 0 || !soundtrack.fault().empty(); }, patience_for_sound(run));
  viewer.listen(patience_for_sound(run));
  viewer.on_event = nullptr;
  require(soundtrack.fault().empty(), "one Opus packet in each block", soundtrack.fault());
  skip_unless(frames > 0, "the server played nothing to a client that listed only Opus");
}

void add_format_cases(Suite& suite) {
  suite.must("audio.client-list", "3.3.5.1.1.2",
             "wFormatNo points into the client's list, not into the server's.", judge_client_list);
  suite.should("audio.rate", "2.2.3.3",
               "Audio is in the format that wFormatNo names, as its byte rate shows.", judge_rate);
  suite.must("audio.opus", "2.2.3.3", "Audio that is labelled as Opus decodes as Opus.",
             judge_opus);
  add_held(suite, RuleId::audio_alive, true, {.flags = capability::volume});
  suite.must("audio.no-format", "2.2.2", "No audio goes to a client whose list is empty.",
             [](Run& run, Recordings& recordings) {
               recordings.need_sound(run);
               CaseViewer viewer{run, {.choose = [](const FormatList&) { return Formats{}; }}};
               viewer.await_offer();
               viewer.hold(RuleId::audio_format_index);
               viewer.require_kept(RuleId::audio_format_index);
             });
}

void add_setting_cases(Suite& suite) {
  for (const RuleId rule_id : {RuleId::volume_flag, RuleId::pitch_flag, RuleId::udp_crypt_key,
                               RuleId::udp_not_on_channel}) {
    add_recorded(suite, rule_id, "the server sent nothing");
  }
  add_recorded(suite, RuleId::close_final, "the server sent nothing after a Close, or no Close");
}

}  // namespace

suites::Cases all_cases() {
  Suite suite;
  for (const auto add : {add_connection_cases, add_offer_cases, add_training_cases, add_block_cases,
                         add_format_cases, add_setting_cases, add_client_cases}) {
    add(suite);
  }
  suite.cases.push_back({{"rdpsnd.server.survives", reports::Level::must, "MS-RDPEA 3.1.5",
                          "The server still serves a client after all the others have come and "
                          "gone."}});
  return std::move(suite.cases);
}

void visit(Run& run) { const Viewer viewer{run.loop, run.target}; }

}  // namespace deskproto::rdpsnd
