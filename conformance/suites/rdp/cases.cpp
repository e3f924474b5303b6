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
void add_recorded(Suite& suite, Duty duty, const char* absent = nullptr) {
  suite.add(rule_of(duty), [duty, absent](Run& run, Recordings& recordings) {
    std::size_t occasions = 0;
    for (const auto session : {&Recordings::modern, &Recordings::plain}) {
      const Standing& standing = (recordings.*session)(run).ledger[duty];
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

/// Judges a rule by what comes while a client in `manner` takes its time.
void add_held(Suite& suite, Duty duty, bool needs_sound, const Manner& manner) {
  suite.add(rule_of(duty), [=](Run& run, Recordings& recordings) {
    const Recording& usual = needs_sound ? recordings.need_sound(run) : recordings.need_offer(run);
    const bool awaits_training = duty == Duty::training_waits;
    skip_unless(!awaits_training || usual.heard.trainings > 0, "the server sent no Training");
    Guest guest{run, manner};
    guest.await_offer();
    if (awaits_training)
      guest.wait([&] { return guest.heard().trainings > 0; }, run.target.timeout);
    guest.hold(duty);
    guest.require_kept(duty);
  });
}

void add_connection_cases(Suite& suite) {
  suite
      .add({"rdpsnd.connects", reports::Level::must, "MS-RDPBCGR 1.3.1.1",
            "The connection sequence leads to an active session."},
           [](Run& run, Recordings&) { run.note(Guest{run}.link().summary()); })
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
  for (const Duty duty : {Duty::formats_first, Duty::formats_layout, Duty::formats_pcm}) {
    add_recorded(suite, duty, "the server made no offer");
  }
  add_recorded(suite, Duty::formats_pcm_fields, "the server offers no PCM");
  add_held(suite, Duty::formats_waits, true, {.answers_offers = false});
  add_recorded(suite, Duty::header_size, "the server sent nothing but its offer");
  add_recorded(suite, Duty::header_type, "the server sent nothing");
}

void add_training_cases(Suite& suite) {
  suite.should("training.sent", "3.3.5.1.1.4", "The initialisation includes a Training.",
               [](Run& run, Recordings& recordings) {
                 if (recordings.need_offer(run).heard.trainings > 0) return;
                 recordings.need_sound(run);
                 // The recording gave up early, as it must for a server that is merely silent.
                 Guest guest{run};
                 guest.wait([&] { return guest.heard().trainings > 0; }, run.target.timeout);
                 require(guest.heard().trainings > 0, "a Training", "sound without one");
               });
  add_held(suite, Duty::training_after_formats, false, {.answers_offers = false});
  add_recorded(suite, Duty::training_pack_size, "the server sent no Training with data");
  add_recorded(suite, Duty::training_no_data, "the server sent no Training without data");
  add_held(suite, Duty::training_waits, true, {.answers_trainings = false});
}

void add_block_cases(Suite& suite) {
  for (const Duty duty :
       {Duty::wave_size, Duty::wave_padding, Duty::wave_minimum, Duty::wave2_version,
        Duty::wave2_capture_time, Duty::block_first, Duty::block_order}) {
    add_recorded(suite, duty);
  }
  suite.add(rule_of(Duty::block_wraps), [](Run& run, Recordings& recordings) {
    recordings.need_sound(run);
    Guest guest{run};
    const auto wrapped = [&] { return guest.ledger()[Duty::block_wraps].occasions > 0; };
    guest.wait(wrapped, run.target.timeout);
    guest.require_kept(Duty::block_wraps);
    skip_unless(wrapped(), "block 255 did not come in time; play for longer, or raise --timeout");
  });
  for (const Duty duty : {Duty::audio_format_index, Duty::audio_frames, Duty::audio_timestamps}) {
    add_recorded(suite, duty);
  }
}

/// Lists only the offered format that `pick` gives, if it gives one.
Manner listing_one(const std::function<std::optional<Format>(const FormatList&)>& pick) {
  return {.choose = [pick](const FormatList& offer) {
    const std::optional<Format> format = pick(offer);
    return format ? Formats{*format} : Formats{};
  }};
}

Manner listing_pcm(bool slowest) {
  return listing_one([slowest](const FormatList& offer) -> std::optional<Format> {
    const Formats formats = plain_formats(offer);
    if (formats.empty()) return std::nullopt;
    const auto [least, most] = std::ranges::minmax(formats, {}, &Format::bytes_per_second);
    return slowest ? least : most;
  });
}

/// Confirms each block when a player would have finished it, as a server may pace itself by that.
class PacedGuest : public Guest {
 public:
  PacedGuest(Run& run, Manner initial) : Guest{run, std::move(initial)} {
    manner.confirms_per_block = 0;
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
  PacedGuest guest{run, listing_pcm(slowest)};
  const auto ahead = [&] {
    return guest.heard().seconds > tolerance * elapsed() + allowed_lead_seconds;
  };
  skip_unless(guest.wait([&] { return guest.heard().seconds > 0; }, patience_for_sound(run)),
              "the server played no PCM to a client that listed one format");
  std::optional<double> speed;
  guest.play_until(
      [&] {
        if (ahead()) speed = guest.heard().seconds / elapsed();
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
  run.needs(rule_of(Duty::audio_format_index).id);
  Guest guest{run, listing_one([](const FormatList& offer) -> std::optional<Format> {
                const Formats formats = plain_formats(offer);
                return formats.empty() ? std::nullopt : std::optional{formats.back()};
              })};
  const Standing& standing = guest.ledger()[Duty::audio_format_index];
  const bool came = guest.wait([&] { return standing.first_breach || standing.occasions > 3; },
                               patience_for_sound(run));
  guest.require_kept(Duty::audio_format_index);
  skip_unless(came, "the server played nothing to a client that listed one format");
}

void judge_opus(Run& run, Recordings& recordings) {
  recordings.need_sound(run);
  Guest guest{run, listing_one([](const FormatList& offer) -> std::optional<Format> {
                for (const Format& format : offer) {
                  if (is_opus(format)) return format;
                }
                return std::nullopt;
              })};
  Soundtrack soundtrack;
  std::size_t frames = 0;
  guest.on_event = [&](const Event& event) {
    if (event.audio && guest.conversation().trained()) {
      frames += soundtrack.add(*event.audio).frames();
    }
  };
  guest.await_offer();
  skip_unless(!guest.conversation().client_formats().empty(), "the server offers no Opus");
  guest.wait([&] { return frames > 0 || !soundtrack.fault().empty(); }, patience_for_sound(run));
  guest.listen(patience_for_sound(run));
  guest.on_event = nullptr;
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
  add_held(suite, Duty::audio_alive, true, {.flags = capability::volume});
  suite.must("audio.no-format", "2.2.2", "No audio goes to a client whose list is empty.",
             [](Run& run, Recordings& recordings) {
               recordings.need_sound(run);
               Guest guest{run, {.choose = [](const FormatList&) { return Formats{}; }}};
               guest.await_offer();
               guest.hold(Duty::audio_format_index);
               guest.require_kept(Duty::audio_format_index);
             });
}

void add_setting_cases(Suite& suite) {
  for (const Duty duty :
       {Duty::volume_flag, Duty::pitch_flag, Duty::udp_crypt_key, Duty::udp_not_on_channel}) {
    add_recorded(suite, duty, "the server sent nothing");
  }
  add_recorded(suite, Duty::close_final, "the server sent nothing after a Close, or no Close");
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
