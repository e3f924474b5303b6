// QEMU audio. A server begins a stream only when it has sound, so silence is never a fault.

#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "proto/pcm.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;

constexpr std::size_t blocks_to_judge = 4;
constexpr QemuAudioFormat usual_format{SampleFormat::signed16, 2, 48000};

std::vector<QemuAudioData> listen(Run& run, Visitor& viewer, const QemuAudioFormat& format) {
  run.needs("qemu-audio.announcement");
  run.needs_support("qemu-audio.begin");
  viewer.negotiate(Encoding::qemu_audio);
  viewer.send(format, QemuAudioEnable{true});
  viewer.barrier();
  const EventLog& seen = viewer.events();
  const auto blocks = [&] { return seen.all<QemuAudioData>(); };
  // No later reply proves that sound will not come. The long wait is for when there is a sign of
  // it.
  const bool begun =
      viewer.wait([&] { return seen.first<QemuAudioState>() != nullptr || !blocks().empty(); },
                  run.results.contains("qemu-audio.begin") ? run.timeout : 2 * run.grace());
  if (begun) viewer.wait([&] { return blocks().size() >= blocks_to_judge; }, run.timeout);
  require(!viewer.ended(), "sound, or silence", viewer.describe_silence());
  skip_unless(!blocks().empty(), "the server plays no sound", unjudged::sound);
  return blocks();
}

void begins_first(Run& run) {
  Viewer viewer{run};
  listen(run, viewer, usual_format);
  bool begun = false;
  for (Mark place = 0; place < viewer.mark(); ++place) {
    const Event& event = viewer.events()[place];
    if (const auto* state = std::get_if<QemuAudioState>(&event)) begun = state->on;
    require(begun || !std::holds_alternative<QemuAudioData>(event),
            "operation 1, which begins a stream, before any data", "data outside a stream");
  }
}

Test whole_frames(const QemuAudioFormat& format) {
  return [=](Run& run) {
    const std::size_t frame_size =
        size_of(static_cast<proto::pcm::Sample>(format.sample_format)) * format.channels;
    Viewer viewer{run};
    for (const QemuAudioData& block : listen(run, viewer, format)) {
      if (block.payload.size() % frame_size == 0) continue;
      Fault fault{fmt::format("a multiple of {} bytes", frame_size),
                  fmt::format("{} bytes", block.payload.size())};
      fault.cause = "it cuts QEMU audio anywhere";
      throw Fault{fault};
    }
  };
}

void disable(Run& run) {
  Viewer viewer{run};
  listen(run, viewer, usual_format);
  viewer.send(QemuAudioEnable{false});
  viewer.barrier();
  // Counting the waits as well as the time allows for this program being held up.
  constexpr int least_waits = 20;
  const Clock::time_point deadline = Clock::now() + run.grace();
  for (int waits = 0; waits < least_waits || Clock::now() < deadline; ++waits) {
    const Mark since = viewer.mark();
    const auto plays = [&] { return viewer.events().first<QemuAudioData>(since) != nullptr; };
    if (!viewer.wait(plays, viewer.moment())) return;
  }
  throw Fault{"the sound to stop", "it goes on"};
}

}  // namespace

void add_qemu_audio_cases(Cases& cases) {
  Section{cases, "qemu-audio", "rfbproto, QEMU Audio Pseudo-encoding"}.must(
      "announcement", "QEMU audio is announced by a rectangle with no data.",
      [](Run& run) { Viewer{run}.negotiate(Encoding::qemu_audio); });

  const Section server{cases, "qemu-audio", "rfbproto, QEMU Audio Server Message"};
  server.must("begin", "A stream is begun before its data comes.", begins_first);
  const auto rule = [](std::string_view format) {
    return fmt::format("Each block of {} sound holds whole samples for every channel.", format);
  };
  server.must("u8-stereo", rule("8-bit stereo"), whole_frames({SampleFormat::unsigned8, 2, 22050}));
  server.must("s8-stereo", rule("signed 8-bit stereo"),
              whole_frames({SampleFormat::signed8, 2, 8000}));
  server.must("u16-stereo", rule("unsigned 16-bit stereo"),
              whole_frames({SampleFormat::unsigned16, 2, 32000}));
  server.must("u32-mono", rule("unsigned 32-bit mono"),
              whole_frames({SampleFormat::unsigned32, 1, 48000}));
  server.must("s16-mono", rule("16-bit mono"), whole_frames({SampleFormat::signed16, 1, 44100}));
  server.must("s16-stereo", rule("16-bit stereo"), whole_frames(usual_format));
  server.must("s32-stereo", rule("32-bit stereo"),
              whole_frames({SampleFormat::signed32, 2, 44100}));
  Section{cases, "qemu-audio", "rfbproto, QEMU Audio Client Message"}.must(
      "disable", "The sound stops soon after it is disabled.", disable);
}

}  // namespace deskproto::rfb::server_cases
