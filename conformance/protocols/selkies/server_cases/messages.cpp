#include <algorithm>

#include "conformance/protocols/selkies/server_cases/run.hpp"

namespace deskproto::selkies::server_cases {
namespace {

constexpr std::uint32_t shift_keysym = 0xFFE1;

void skip_if_view_only(const Viewer& viewer) {
  skip_unless(!viewer.contents().view_only, "the server is view-only");
}

void listen(Viewer& viewer) {
  constexpr std::size_t enough_packets = 10;
  if (viewer.dialect() == Dialect::upstream) viewer.send(common::StartAudio{});
  const auto heard = [&] { return viewer.count<document::Audio>(); };
  viewer.wait_open(
      [&] { return heard() >= enough_packets || viewer.count<upstream::AudioDisabled>() > 0; },
      2 * viewer.grace());
}

void add_sound_cases(Cases& cases, Dialect dialect) {
  const Section audio = section_of(cases, dialect, "audio message", "selkies-ws-core.js");
  audio.must("sound.decodes", "Each sound message is one Opus packet.",
             watching([](Run& run, Viewer& viewer) {
               listen(viewer);
               viewer.require_kept(Topic::sound);
               skip_unless(viewer.sound().packets() > 0, "no sound came; play some on the desktop",
                           unjudged::sound);
               run.note(fmt::format("{} packets", viewer.sound().packets()));
             }));
  if (dialect == Dialect::document) return;
  const Section source = section_of(cases, dialect, "", "selkies.py");
  // Upstream's server stops the sound for every viewer.
  source
      .should("sound.stop", "STOP_AUDIO is answered with AUDIO_STOPPED.",
              watching([](Run&, Viewer& viewer) {
                listen(viewer);
                skip_unless(viewer.count<upstream::AudioStarted>() > 0, "no AUDIO_STARTED came");
                const std::size_t before = viewer.count<upstream::AudioStopped>();
                viewer.send(common::StopAudio{});
                viewer.await([&] { return viewer.count<upstream::AudioStopped>() > before; },
                             "AUDIO_STOPPED");
              }))
      .intrusive();
}

void add_status_cases(Cases& cases, Dialect dialect) {
  const Section format = section_of(cases, dialect, "message format", "selkies-ws-core.js");
  format.must(
      "messages.well-formed",
      dialect == Dialect::document ? "Every message is text, and a known type has its fields."
                                   : "A message of a known type has its fields.",
      watching([](Run&, Viewer& viewer) {
        viewer.wait_open([] { return false; },
                         std::min<Clock::duration>(viewer.grace(), std::chrono::seconds{2}));
        viewer.require_kept(Topic::other);
      }));
  const Section cursor = section_of(cases, dialect, "cursor message", "selkies-ws-core.js");
  cursor.must("cursor.fields", "A cursor's JSON has its numbers, and its image is a PNG.",
              watching([](Run& run, Viewer& viewer) {
                const bool came = viewer.wait_for<common::Cursor>(0, viewer.grace());
                viewer.require_kept(Topic::cursor);
                skip_unless(came, "the server sent no cursor");
                if (const auto size = viewer.contents().cursor_image) {
                  run.note(fmt::format("an image of {}x{}", size->width, size->height));
                }
              }));
  if (dialect != Dialect::document) return;
  const Section stats = section_of(cases, dialect, "stats message");
  stats.should("stats.request", "requestStats brings stats, whose values are numbers.",
               watching([](Run&, Viewer& viewer) {
                 const std::size_t before = viewer.count<common::Stats>();
                 viewer.send(document::Request{document::Action::stats});
                 viewer.await([&] { return viewer.count<common::Stats>() > before; }, "stats");
                 viewer.require_kept(Topic::stats);
               }));
  const Section session_sequence = section_of(cases, dialect, "session sequence");
  session_sequence.should(
      "ping.latency", "A pong is followed by system,latency.", watching([](Run&, Viewer& viewer) {
        skip_unless(viewer.wait_for<common::Ping>(0, 3 * viewer.grace()),
                    "the server sent no ping");
        viewer.await([&] { return viewer.count<document::Latency>() > 0; }, "system,latency");
      }));
}

void check_clipboard(Run& run, Viewer& viewer) {
  skip_if_view_only(viewer);
  run.needs(run.id("viewers.two"));
  // Long enough to come back in chunks, which then end within characters.
  std::string text = fmt::format("deskproto {} ", Clock::now().time_since_epoch().count());
  const std::string mark = text;
  while (text.size() < 20'000) text += "\xe2\x82\xac";
  const auto reader = viewer.companion();
  reader->watch();
  if (viewer.dialect() == Dialect::document) {
    viewer.send(document::SetClipboard{proto::as_bytes(text)});
  } else {
    viewer.send(upstream::SetClipboard{proto::as_bytes(text)});
  }
  const bool came =
      reader->wait_open([&] { return reader->clipboard().starts_with(mark); }, 3 * viewer.grace());
  reader->require_kept(Topic::clipboard);
  skip_unless(came, "the server does not pass one viewer's clipboard to another");
  require(reader->clipboard() == text, fmt::format("the {} bytes that were sent", text.size()),
          fmt::format("{} bytes that start alike", reader->clipboard().size()));
}

void follow_pointer(Viewer& viewer, proto::Point to) {
  viewer.send(document::PointerMove{to.x, to.y});
  viewer.await([&] { return viewer.contents().pointer == to; },
               fmt::format("a cursor at {},{}", to.x, to.y));
}

void add_pointer_cases(Cases& cases, Dialect dialect) {
  const Section session_sequence = section_of(cases, dialect, "session sequence");
  session_sequence
      .should("input.pointer", "The cursor's position follows m.",
              watching([](Run& run, Viewer& viewer) {
                skip_if_view_only(viewer);
                run.needs_support("selkies.cursor.fields");
                const proto::Size size = viewer.canvas().size();
                follow_pointer(viewer, {size.width / 3, size.height / 3});
                follow_pointer(viewer, {size.width / 2, size.height / 2});
              }))
      .intrusive();
  const Section input_validation = section_of(cases, dialect, "input validation");
  input_validation
      .must("input.bounds", "A position outside the screen is dropped or clamped.",
            watching([](Run& run, Viewer& viewer) {
              skip_if_view_only(viewer);
              // Only a server that reports the cursor shows where it has gone.
              run.needs_support("selkies.input.pointer");
              const proto::Size size = viewer.canvas().size();
              viewer.send(document::PointerMove{size.width / 4, size.height / 4});
              skip_unless(viewer.wait_open([&] { return viewer.contents().pointer.has_value(); },
                                           viewer.grace()),
                          "the server reports no cursor position");
              for (const proto::Point to : {proto::Point{-5, -5}, {size.width, size.height}}) {
                viewer.send(document::PointerMove{to.x, to.y});
                require_service(run, viewer);
                require(viewer.contents().pointer != to, "a cursor within the screen",
                        fmt::format("one at {},{}", to.x, to.y));
              }
            }))
      .intrusive();
}

void add_input_cases(Cases& cases, Dialect dialect) {
  const Section clipboard = section_of(cases, dialect, "clipboard message", "input_handler.py");
  clipboard
      .must("clipboard.shared",
            "A clipboard that is passed on arrives whole, in chunks that add up to their total.",
            watching(check_clipboard))
      .intrusive();
  const Section keyboard_event = section_of(cases, dialect, "keyboard event", "input_handler.py");
  keyboard_event
      .must("input.keys", "A key's press and release leave the viewer served.",
            watching([](Run& run, Viewer& viewer) {
              if (viewer.dialect() == Dialect::document) {
                viewer.send(document::Key{shift_keysym, true});
                viewer.send(document::Key{shift_keysym, false});
              } else {
                viewer.send(upstream::KeyDown{shift_keysym});
                viewer.send(upstream::KeyUp{shift_keysym});
              }
              require_service(run, viewer);
            }))
      .intrusive();
  if (dialect == Dialect::document) add_pointer_cases(cases, dialect);
}

void add_error_cases(Cases& cases, Dialect dialect) {
  const Section errors = section_of(cases, dialect, "protocol errors", "selkies.py");
  const auto add = [&](const char* name, const char* rule, common::Form form,
                       const std::vector<std::string_view>& messages) {
    const auto test = [=](Run& run, Viewer& viewer) {
      for (const std::string_view each : messages) viewer.send_raw({form, proto::as_bytes(each)});
      require_service(run, viewer);
    };
    // Only the document makes a rule of it.
    (dialect == Dialect::document ? errors.must(name, rule, watching(test))
                                  : errors.should(name, rule, watching(test)))
        .intrusive();
  };
  add("errors.unknown-type", "A message of an unknown type is skipped.", common::Form::text,
      {"deskproto_check,1"});
  add("errors.bad-fields", "A message with missing or wrong fields is skipped.", common::Form::text,
      {"m", "m,left,top", dialect == Dialect::document ? "k,shift,1" : "kd,shift"});
  add("errors.bad-base64", "A clipboard that is not Base64 is skipped.", common::Form::text,
      {dialect == Dialect::document ? "c,*A*" : "cw,*A*"});
  if (dialect == Dialect::document) return;
  add("errors.unknown-binary", "A binary message of an unknown type is skipped.",
      common::Form::binary, {"\x7f"});
}

}  // namespace

void add_message_cases(Cases& cases, Dialect dialect) {
  add_status_cases(cases, dialect);
  add_sound_cases(cases, dialect);
  add_input_cases(cases, dialect);
  add_error_cases(cases, dialect);
}

}  // namespace deskproto::selkies::server_cases
