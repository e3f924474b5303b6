// The cases on what a server sends to a client that keeps to the rules.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <deque>

#include "conformance/protocols/rdp/judges/soundtrack.hpp"
#include "conformance/protocols/rdp/server_cases/run.hpp"

namespace deskproto::rdp::server_cases {
namespace {

using namespace proto::rdpsnd;

/// Judges a rule by the two ordinary sessions. `absent` is why it might not have come up.
void add_recorded(Cases& cases, RuleId rule_id, const char* absent = nullptr) {
  Section::add(cases, rule_of(rule_id), [rule_id, absent](Run& run) {
    std::size_t occasions = 0;
    for (const auto session : {&Run::modern, &Run::plain}) {
      const Recording& recording = (run.*session)();
      const Standing& standing = recording.ledger[rule_id];
      if (standing.first_breach) run.blame(recording, *standing.first_breach);
      occasions += standing.occasions;
    }
    // That none came says nothing of a server that never sends any.
    const Heard& heard = run.modern().heard;
    if (rule_id == RuleId::volume_flag && heard.volumes == 0) occasions = 0;
    if (rule_id == RuleId::pitch_flag && heard.pitches == 0) occasions = 0;
    if (occasions > 0) return;
    if (absent != nullptr) {
      run.need_offer();
      throw Skip{absent};
    }
    run.need_sound();
    throw Skip{"the server's sound gave no occasion for it"};
  });
}

/// Judges a rule by what comes while a client with these `options` takes its time.
void add_held(Cases& cases, RuleId rule_id, bool needs_sound, const ClientOptions& options) {
  Section::add(cases, rule_of(rule_id), [=](Run& run) {
    const Recording& usual = needs_sound ? run.need_sound() : run.need_offer();
    const bool awaits_training = rule_id == RuleId::training_waits;
    skip_unless(!awaits_training || usual.heard.trainings > 0, "the server sent no Training");
    CaseViewer viewer{run, options};
    viewer.await_offer();
    if (awaits_training) {
      skip_unless(viewer.wait([&] { return viewer.heard().trainings > 0; }, run.timeout),
                  "the server sent no Training");
    }
    viewer.hold(rule_id);
  });
}

void add_connection_cases(Cases& cases) {
  Section{cases, "rdpsnd", "MS-RDPBCGR 1.3.1.1"}
      .must("connects", "The connection sequence leads to an active session.",
            [](Run& run) { run.note(CaseViewer{run}.summary()); })
      .foundation();
  section(cases, "3.1.5")
      .must("stays-open", "A client that answers every PDU keeps its connection.", [](Run& run) {
        for (const auto session : {&Run::modern, &Run::plain}) {
          const Recording& recording = (run.*session)();
          if (recording.hang_up) run.blame(recording, *recording.hang_up);
        }
      });
}

void add_offer_cases(Cases& cases) {
  section(cases, "2.2.2.1")
      .info("formats.offer", "The server's version and formats.", [](Run& run) {
        const Recording& recording = run.need_offer();
        run.note(fmt::format("version {}; {}", recording.server_version,
                             fmt::join(recording.offer, "; ")));
      });
  for (const RuleId rule_id :
       {RuleId::formats_first, RuleId::formats_layout, RuleId::formats_pcm}) {
    add_recorded(cases, rule_id, "the server made no offer");
  }
  add_recorded(cases, RuleId::formats_pcm_fields, "the server offers no PCM");
  add_held(cases, RuleId::formats_waits, true, {.answers_offers = false});
  add_recorded(cases, RuleId::header_size, "the server sent nothing but its offer");
  add_recorded(cases, RuleId::header_type, "the server sent nothing");
}

void add_training_cases(Cases& cases) {
  section(cases, "3.3.5.1.1.4")
      .should("training.sent", "The initialisation includes a Training.", [](Run& run) {
        if (run.need_offer().heard.trainings > 0) return;
        run.need_sound();
        // The recording gave up early, as it must for a server that is merely silent.
        CaseViewer viewer{run};
        viewer.wait([&] { return viewer.heard().trainings > 0; }, run.timeout);
        require(viewer.heard().trainings > 0, "a Training", "sound without one");
      });
  add_held(cases, RuleId::training_after_formats, false, {.answers_offers = false});
  add_recorded(cases, RuleId::training_pack_size, "the server sent no Training with data");
  add_recorded(cases, RuleId::training_no_data, "the server sent no Training without data");
  add_held(cases, RuleId::training_waits, true, {.answers_trainings = false});
}

void add_block_cases(Cases& cases) {
  for (const RuleId rule_id :
       {RuleId::wave_size, RuleId::wave_padding, RuleId::wave_minimum, RuleId::wave2_version,
        RuleId::wave2_capture_time, RuleId::block_first, RuleId::block_order}) {
    add_recorded(cases, rule_id);
  }
  Section::add(cases, rule_of(RuleId::block_wraps), [](Run& run) {
    run.need_sound();
    CaseViewer viewer{run};
    const auto wrapped = [&] { return viewer.ledger()[RuleId::block_wraps].occasions > 0; };
    viewer.wait(wrapped, run.timeout);
    viewer.ledger()[RuleId::block_wraps].require_kept();
    skip_unless(wrapped(), "block 255 did not come in time; play for longer, or raise --timeout",
                unjudged::cases);
  });
  for (const RuleId rule_id :
       {RuleId::audio_format_index, RuleId::audio_frames, RuleId::audio_timestamps}) {
    add_recorded(cases, rule_id);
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
class PacedViewer : public CaseViewer {
 public:
  PacedViewer(Run& run, ClientOptions initial) : CaseViewer{run, std::move(initial)} {
    options.confirms_per_block = 0;
    on_event = [this](const Event& event) {
      if (!event.audio) return;
      const std::chrono::duration<double> length{heard().seconds - seconds_queued_};
      seconds_queued_ = heard().seconds;
      end_ = std::max(end_, Clock::now()) + std::chrono::duration_cast<Clock::duration>(length);
      playing_.emplace_back(end_, WaveConfirm{event.audio->timestamp, event.audio->block});
    };
  }
  ~PacedViewer() override { on_event = nullptr; }

  void play_until(const std::function<bool()>& done, Clock::time_point deadline) {
    constexpr std::chrono::milliseconds step{10};
    while (!wait(done, step) && !ended() && Clock::now() < deadline) {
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
  PacedViewer viewer{run, listing_pcm(slowest)};
  const auto ahead = [&] {
    return viewer.heard().seconds > tolerance * elapsed() + allowed_lead_seconds;
  };
  skip_unless(viewer.wait([&] { return viewer.heard().seconds > 0; }, run.patience_for_sound()),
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

void judge_rate(Run& run) {
  skip_unless(run.need_sound().offer.size() > 1, "the server offers one format");
  const std::optional<double> speed = excess_speed(run, true);
  if (!speed) return;
  skip_unless(!excess_speed(run, false), "the server does not send its sound in real time");
  throw Fault{
      "sound at the byte rate of the one PCM format that was listed",
      fmt::format("at least {:.1f} times as much, which suits another of its formats", *speed)};
}

void judge_client_list(Run& run) {
  skip_unless(run.need_sound().offer.size() > 1, "the server offers one format");
  run.needs(rule_of(RuleId::audio_format_index).id);
  CaseViewer viewer{run, listing_one([](const FormatList& offer) -> std::optional<Format> {
                      const Formats formats = plain_formats(offer);
                      return formats.empty() ? std::nullopt : std::optional{formats.back()};
                    })};
  const Standing& standing = viewer.ledger()[RuleId::audio_format_index];
  const bool came = viewer.wait([&] { return standing.first_breach || standing.occasions > 3; },
                                run.patience_for_sound());
  viewer.ledger()[RuleId::audio_format_index].require_kept();
  skip_unless(came, "the server played nothing to a client that listed one format");
}

void judge_opus(Run& run) {
  run.need_sound();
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
  viewer.wait([&] { return frames > 0 || !soundtrack.fault().empty(); }, run.patience_for_sound());
  viewer.listen(run.patience_for_sound());
  viewer.on_event = nullptr;
  require(soundtrack.fault().empty(), "one Opus packet in each block", soundtrack.fault());
  skip_unless(frames > 0, "the server played nothing to a client that listed only Opus");
}

void add_format_cases(Cases& cases) {
  section(cases, "3.3.5.1.1.2")
      .must("audio.client-list", "wFormatNo points into the client's list, not into the server's.",
            judge_client_list);
  section(cases, "2.2.3.3")
      .should("audio.rate", "Audio is in the format that wFormatNo names, as its byte rate shows.",
              judge_rate);
  section(cases, "2.2.3.3")
      .must("audio.opus", "Audio that is labelled as Opus decodes as Opus.", judge_opus);
  add_held(cases, RuleId::audio_alive, true, {.flags = capability::volume});
  section(cases, "2.2.2")
      .must("audio.no-format", "No audio goes to a client whose list is empty.", [](Run& run) {
        run.need_sound();
        CaseViewer viewer{run, {.choose = [](const FormatList&) { return Formats{}; }}};
        viewer.await_offer();
        viewer.hold(RuleId::audio_format_index);
      });
}

void add_setting_cases(Cases& cases) {
  add_recorded(cases, RuleId::volume_flag, "the server sends no Volume to any client");
  add_recorded(cases, RuleId::pitch_flag, "the server sends no Pitch to any client");
  add_recorded(cases, RuleId::udp_crypt_key, "the server sent nothing");
  add_recorded(cases, RuleId::udp_not_on_channel, "the server sent nothing");
  add_recorded(cases, RuleId::close_final, "the server sent nothing after a Close, or no Close");
}

}  // namespace

void add_ordinary_client_cases(Cases& cases) {
  for (const auto add : {add_connection_cases, add_offer_cases, add_training_cases, add_block_cases,
                         add_format_cases, add_setting_cases}) {
    add(cases);
  }
}

}  // namespace deskproto::rdp::server_cases
