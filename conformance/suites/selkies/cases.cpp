#include "conformance/suites/selkies/cases.hpp"

#include <utility>

#include "conformance/suites/selkies/signalling.hpp"
#include "conformance/suites/selkies/suite.hpp"

namespace deskproto::selkies {
namespace {

void add_greeting_cases(Suite& suite) {
  suite.section("connection handshake", "selkies.py");
  suite
      .must("greeting.first",
            suite.is_document() ? "system,resolution comes before any stripe."
                                : "MODE websockets comes before any picture, sound or JSON.",
            [](Run& /*run*/, Viewer& /*viewer*/) {})  // A viewer accepts nothing else.
      .foundation();
  if (!suite.is_document()) {
    suite.should("greeting.settings", "The greeting has server_settings.",
                 [](Run&, Viewer& viewer) {
                   viewer.await([&] { return viewer.contents().has_settings; }, "server_settings");
                 });
    return;
  }
  suite.should(
      "greeting.framerate", "The greeting has system,framerate.", [](Run&, Viewer& viewer) {
        viewer.await([&] { return viewer.count<document::Framerate>() > 0; }, "system,framerate");
      });
  suite.should("greeting.encoder", "The greeting has system,encoder.", [](Run&, Viewer& viewer) {
    viewer.await([&] { return viewer.count<document::Encoder>() > 0; }, "system,encoder");
  });
}

void check_decoding(Run& run, Viewer& viewer) {
  try {
    viewer.watch();
  } catch (const client::Fault&) {
    // Rows that are missing are the next case's business.
    viewer.require_kept(Topic::pictures);
    if (viewer.canvas().stripes() == 0) throw;
  }
  const proto::Size size = viewer.canvas().size();
  run.note(fmt::format("{}x{} in {}", size.width, size.height,
                       viewer.count<upstream::H264Stripe>() > 0 ? "H.264" : "JPEG"));
}

void add_picture_cases(Suite& suite) {
  const bool is_document = suite.is_document();
  suite.section("video stripe message", "selkies-ws-core.js");
  suite.must("picture.decodes",
             is_document ? "Each stripe is a JPEG image that lies within the screen."
                         : "START_VIDEO brings stripes that decode. Each H.264 stream starts with "
                           "a key frame that has SPS and PPS.",
             check_decoding);
  suite.should("picture.whole", "A new viewer gets every row of the screen.",
               [](Run& run, Viewer& viewer) {
                 needs(run, viewer, "picture.decodes");
                 viewer.watch();
               });
  suite.need_pictures();
  if (is_document) {
    suite.should("picture.size", "A stripe's image has the screen's width and the stated height.",
                 [](Run&, Viewer& viewer) {
                   require(viewer.canvas().stretched() == 0, "images that need no scaling",
                           fmt::format("{} that do", viewer.canvas().stretched()));
                 });
  } else {
    suite.should(
        "picture.size", "The stripes have the size in stream_resolution, but for padding.",
        [](Run&, Viewer& viewer) {
          constexpr int macroblock = 16;
          const proto::Size size = viewer.canvas().announced();
          const proto::Size reach = viewer.canvas().reach();
          skip_unless(!size.empty(), "the server sent no stream_resolution");
          require(reach.width < size.width + macroblock && reach.height < size.height + macroblock,
                  fmt::format("stripes of {}x{}", size.width, size.height),
                  fmt::format("{}x{}", reach.width, reach.height));
        });
  }
  suite.section("control commands", "selkies.py");
  suite.must("picture.refresh",
             is_document ? "requestFullRefresh brings every row again."
                         : "REQUEST_KEYFRAME brings every row again, as key frames or JPEG.",
             [](Run&, Viewer& viewer) { viewer.refresh(); });
  suite.should("viewers.two", "A viewer is still served after a second has come.",
               [](Run& run, Viewer& viewer) {
                 needs(run, viewer, "picture.refresh");
                 const auto second = viewer.companion();
                 second->watch();
                 require_service(run, viewer);
               });
  suite.must("picture.same", "A refreshed picture is the one that a new viewer gets.",
             [](Run& run, Viewer& viewer) {
               needs(run, viewer, "picture.refresh");
               needs(run, viewer, "viewers.two");
               require_likeness(viewer, [&] { viewer.refresh(); });
             });
}

void stop_video(Viewer& viewer) {
  const std::size_t before = viewer.count<upstream::VideoStopped>();
  viewer.send(common::StopVideo{});
  viewer.await([&] { return viewer.count<upstream::VideoStopped>() > before; }, "VIDEO_STOPPED");
}

void add_stream_cases(Suite& suite) {
  suite.section("", "selkies.py");
  suite.should("video.frame-ids", "Frame numbers go back only when a stream starts afresh.",
               [](Run& run, Viewer& viewer) {
                 require_service(run, viewer);
                 viewer.require_kept(Topic::frame_ids);
               });
  suite.should("video.stop", "STOP_VIDEO is answered with VIDEO_STOPPED.",
               [](Run&, Viewer& viewer) { stop_video(viewer); });
  suite.must("video.restart", "START_VIDEO after a stop brings every row again.",
             [](Run& run, Viewer& viewer) {
               needs(run, viewer, "video.stop");
               stop_video(viewer);
               viewer.forget_picture();
               viewer.send(common::StartVideo{});
               viewer.await_picture("after START_VIDEO");
             });
  suite
      .must("video.jpeg", "The JPEG encoder, if it is offered, shows what a new viewer sees.",
            [](Run& run, Viewer& viewer) {
              skip_unless(viewer.contents().offers_jpeg, "server_settings does not offer jpeg");
              needs(run, viewer, "picture.refresh");
              needs(run, viewer, "picture.same");
              viewer.send(upstream::Settings{R"({"encoder":"jpeg"})"});
              viewer.await([&] { return viewer.count<upstream::JpegStripe>() > 0; },
                           "JPEG stripes");
              require_likeness(viewer, [&] { viewer.refresh(); });
            })
      .intrusive();
  suite.should("clipboard.read", "clipboard_reply is followed by the clipboard.",
               [](Run&, Viewer& viewer) {
                 const std::size_t before = viewer.clipboards();
                 viewer.send(upstream::ReadClipboard{});
                 skip_unless(viewer.wait_for<upstream::ClipboardReply>(0, viewer.grace()),
                             "the server does not answer cr");
                 viewer.await([&] { return viewer.clipboards() > before; },
                              "a clipboard after clipboard_reply");
                 viewer.require_kept(Topic::clipboard);
               });
}

Dialect dialect_of(std::string_view protocol) {
  for (const Dialect dialect : {Dialect::upstream, Dialect::vnrit, Dialect::webrtc}) {
    if (protocol == name_of(dialect)) return dialect;
  }
  return Dialect::document;
}

constexpr const char* survival_rule =
    "The server still greets a viewer after all the others have come and gone.";

suites::Cases stream_cases(Dialect dialect) {
  Suite suite{dialect};
  add_greeting_cases(suite);
  add_picture_cases(suite);
  if (!suite.is_document()) add_stream_cases(suite);
  add_message_cases(suite);
  suite.section("disconnection", "selkies.py");
  suite.must("server.survives", survival_rule, nullptr);
  return std::move(suite.cases);
}

suites::Cases signalling_cases(Dialect dialect) {
  vnrit::SignallingSuite suite{dialect};
  add_description_cases(suite);
  add_refusal_cases(suite);
  add_connection_cases(suite);
  suite.section("Cancellation & Cleanup", "disconnection");
  suite.must("server.survives", survival_rule, nullptr);
  return std::move(suite.cases);
}

}  // namespace

std::string protocol_of(const LoginOptions& login) {
  const bool signals = login.url.substr(0, login.url.find('?')).ends_with("/webrtc");
  return signals && login.protocol == name_of(Dialect::document)
             ? std::string{name_of(Dialect::webrtc)}
             : login.protocol;
}

suites::Cases cases_for(std::string_view protocol) {
  const Dialect dialect = dialect_of(protocol);
  const suites::Cases unsorted =
      is_signalling(dialect) ? signalling_cases(dialect) : stream_cases(dialect);
  // What may change the screen or end the server comes after all that only looks.
  suites::Cases cases;
  for (const bool intrusive : {false, true}) {
    for (const suites::Case& each : std::span{unsorted}.first(unsorted.size() - 1)) {
      if (each.rule.intrusive == intrusive) cases.push_back(each);
    }
  }
  cases.push_back(unsorted.back());
  return cases;
}

void visit(Run& run, std::string_view protocol) {
  const Dialect dialect =
      dialect_of(protocol_of({.url = run.target.url(), .protocol = std::string{protocol}}));
  if (is_signalling(dialect)) {
    vnrit::Client{run.loop, run.target, dialect}.describe();
  } else {
    const Viewer viewer{run.loop, run.target, dialect};
  }
}

}  // namespace deskproto::selkies
