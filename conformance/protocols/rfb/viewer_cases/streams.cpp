// The first picture, and a case for each stream.

#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using proto::rfb::Encoding;

std::string id_of(const streams::Stream& stream) { return "viewer." + stream.id(); }

bool is_resize(const streams::Stream& stream) {
  return stream.needs.front() == Encoding::desktop_size ||
         stream.needs.front() == Encoding::extended_desktop_size;
}

/// Whether `stream` does what `earlier` is about too, in passing.
bool includes(const streams::Stream& stream, const streams::Stream& earlier, bool is_plainest) {
  const bool is_split = stream.name == streams::Stream::split;
  if (stream.name == "mixed" || stream.name == "own-stream") {
    return is_plainest || earlier.name == "continued" || earlier.name == "own-stream";
  }
  if (earlier.name == "no-rectangles") return stream.name == "alone";
  if (earlier.group != stream.group)
    return earlier.name == stream.name &&
           (is_split || stream.name == "empty" || stream.name == "edges");
  return is_split || earlier.name == "continued" ||
         (earlier.name == "jpeg" && stream.tolerance > 0) ||
         (earlier.name == "reset" && stream.name.starts_with("reset"));
}

void note_what_it_builds_on(Run& run, const streams::Stream& stream) {
  if (run.has_display()) run.needs("viewer.display.picture");
  std::string group;
  for (const streams::Stream& earlier : streams::all_streams()) {
    if (&earlier == &stream) break;
    const bool is_plainest =
        std::exchange(group, earlier.group) != earlier.group && group != "update";
    if (is_plainest && group == stream.group) run.needs(id_of(earlier));
    if (includes(stream, earlier, is_plainest)) run.may_suffer_from(id_of(earlier));
  }
}

void judge_stream(Run& run, const streams::Stream& stream) {
  note_what_it_builds_on(run, stream);
  const Encoding encoding = stream.needs.front();
  // A viewer that knows of the extended kind must not be sent the other.
  Session* session =
      &run.viewer_with(stream.needs, encoding == Encoding::desktop_size
                                         ? proto::rfb::EncodingSet{Encoding::extended_desktop_size}
                                         : proto::rfb::EncodingSet{});
  if (stream.screen != streams::usual_screen) session = &run.admit({.size = stream.screen});
  if (encoding == Encoding::extended_desktop_size) session->announce(encoding);
  if (encoding == Encoding::copy_rect) {
    skip_unless(session->events().all<proto::rfb::FramebufferUpdateRequest>().back().incremental,
                "the viewer asks only in full, which rules CopyRect out");
  }
  session->judge_stream(stream);
}

}  // namespace

void add_first_cases(Cases& cases) {
  Section{cases, "viewer", "rfbproto, Handshaking Messages and Raw Encoding"}
      .must("connects", "The viewer logs in, asks for the screen, reads it in Raw, and asks again.",
            [](Run& run) {
              const Session& session = run.viewer();
              const proto::rfb::Version version = session.conversation().handshake().version();
              run.note(fmt::format("version {}.{}, {} bits a pixel", version.major, version.minor,
                                   session.conversation().requested_format().bits_per_pixel));
            })
      .foundation();
  Section{cases, "viewer", "rfbproto, SetEncodings"}.info(
      "encodings", "The encodings that it lists.", [](Run& run) {
        const auto lists = run.viewer().events().all<proto::rfb::SetEncodings>();
        skip_unless(!lists.empty(), "the viewer sends no SetEncodings");
        std::string names;
        for (const Encoding each : lists.back().encodings) {
          const std::string_view name = name_of(each);
          names += (names.empty() ? "" : " ") +
                   (name.empty() ? std::to_string(static_cast<int>(each)) : std::string{name});
        }
        run.note(names);
      });
  Section{cases, "viewer.display", "rfbproto, Raw Encoding"}.must(
      "picture", "The viewer's window shows the picture in its colours.", [](Run& run) {
        run.user();
        const Window& window = run.viewer().window();
        run.note(describe(window.area) + (window.is_scaled()                      ? ", scaled"
                                          : window.shown != streams::usual_screen ? ", cropped"
                                                                                  : ""));
      });
}

void add_stream_cases(Cases& cases, bool resizes) {
  for (const streams::Stream& stream : streams::all_streams()) {
    // One with a screen of its own costs a connection, so it comes late too.
    if ((is_resize(stream) || stream.screen != streams::usual_screen) != resizes) continue;
    Section::add(cases, {id_of(stream), stream.level, stream.section, stream.rule},
                 [&stream](Run& run) { judge_stream(run, stream); });
  }
}

}  // namespace deskproto::rfb::viewer_cases
