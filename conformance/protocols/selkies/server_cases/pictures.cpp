// The greeting, and the picture.

#include <utility>

#include "conformance/protocols/selkies/server_cases/run.hpp"
#include "conformance/protocols/suites.hpp"

namespace deskproto::selkies::server_cases {
namespace {

void add_greeting_cases(Cases& cases, Dialect dialect) {
  const Section connection_handshake =
      section_of(cases, dialect, "connection handshake", "selkies.py");
  connection_handshake
      .must("greeting.first",
            dialect == Dialect::document
                ? "system,resolution comes before any stripe."
                : "MODE websockets comes before any picture, sound or JSON.",
            greeted([](Run& /*run*/, Viewer& /*viewer*/) {}))  // A viewer accepts nothing else.
      .foundation();
  if (dialect != Dialect::document) {
    connection_handshake.should(
        "greeting.settings", "The greeting has server_settings.", greeted([](Run&, Viewer& viewer) {
          viewer.await([&] { return viewer.contents().has_settings; }, "server_settings");
        }));
    return;
  }
  connection_handshake.should(
      "greeting.framerate", "The greeting has system,framerate.", greeted([](Run&, Viewer& viewer) {
        viewer.await([&] { return viewer.count<document::Framerate>() > 0; }, "system,framerate");
      }));
  connection_handshake.should(
      "greeting.encoder", "The greeting has system,encoder.", greeted([](Run&, Viewer& viewer) {
        viewer.await([&] { return viewer.count<document::Encoder>() > 0; }, "system,encoder");
      }));
}

void check_decoding(Run& run, Viewer& viewer) {
  try {
    viewer.watch();
  } catch (const Fault&) {
    // Rows that are missing are the next case's business.
    viewer.require_kept(Topic::pictures);
    if (viewer.canvas().stripes() == 0) throw;
  }
  const proto::Size size = viewer.canvas().size();
  run.note(fmt::format("{}x{} in {}", size.width, size.height,
                       viewer.count<upstream::H264Stripe>() > 0 ? "H.264" : "JPEG"));
}

void add_picture_cases(Cases& cases, Dialect dialect) {
  const bool is_document = dialect == Dialect::document;
  const Section video_stripe =
      section_of(cases, dialect, "video stripe message", "selkies-ws-core.js");
  video_stripe.must("picture.decodes",
                    is_document
                        ? "Each stripe is a JPEG image that lies within the screen."
                        : "START_VIDEO brings stripes that decode. Each H.264 stream starts with "
                          "a key frame that has SPS and PPS.",
                    greeted(check_decoding));
  video_stripe.should("picture.whole", "A new viewer gets every row of the screen.",
                      greeted([](Run& run, Viewer& viewer) {
                        run.needs(run.id("picture.decodes"));
                        viewer.watch();
                      }));
  if (is_document) {
    video_stripe.should("picture.size",
                        "A stripe's image has the screen's width and the stated height.",
                        watching([](Run&, Viewer& viewer) {
                          require(viewer.canvas().stretched() == 0, "images that need no scaling",
                                  fmt::format("{} that do", viewer.canvas().stretched()));
                        }));
  } else {
    video_stripe.should(
        "picture.size", "The stripes have the size in stream_resolution, but for padding.",
        watching([](Run&, Viewer& viewer) {
          constexpr int macroblock = 16;
          const proto::Size size = viewer.canvas().announced();
          const proto::Size reach = viewer.canvas().reach();
          skip_unless(!size.empty(), "the server sent no stream_resolution");
          require(reach.width < size.width + macroblock && reach.height < size.height + macroblock,
                  fmt::format("stripes of {}x{}", size.width, size.height),
                  fmt::format("{}x{}", reach.width, reach.height));
        }));
  }
  const Section control_commands = section_of(cases, dialect, "control commands", "selkies.py");
  control_commands.must("picture.refresh",
                        is_document
                            ? "requestFullRefresh brings every row again."
                            : "REQUEST_KEYFRAME brings every row again, as key frames or JPEG.",
                        watching([](Run&, Viewer& viewer) { viewer.refresh(); }));
  control_commands.should("viewers.two", "A viewer is still served after a second has come.",
                          watching([](Run& run, Viewer& viewer) {
                            run.needs(run.id("picture.refresh"));
                            const auto second = viewer.companion();
                            second->watch();
                            require_service(run, viewer);
                          }));
  control_commands.must("picture.same", "A refreshed picture is the one that a new viewer gets.",
                        watching([](Run& run, Viewer& viewer) {
                          run.needs(run.id("picture.refresh"));
                          run.needs(run.id("viewers.two"));
                          require_likeness(viewer, [&] { viewer.refresh(); });
                        }));
}

void stop_video(Viewer& viewer) {
  const std::size_t before = viewer.count<upstream::VideoStopped>();
  viewer.send(common::StopVideo{});
  viewer.await([&] { return viewer.count<upstream::VideoStopped>() > before; }, "VIDEO_STOPPED");
}

void add_stream_cases(Cases& cases, Dialect dialect) {
  const Section source = section_of(cases, dialect, "", "selkies.py");
  source.should("video.frame-ids", "Frame numbers go back only when a stream starts afresh.",
                watching([](Run& run, Viewer& viewer) {
                  require_service(run, viewer);
                  viewer.require_kept(Topic::frame_ids);
                }));
  source.should("video.stop", "STOP_VIDEO is answered with VIDEO_STOPPED.",
                watching([](Run&, Viewer& viewer) { stop_video(viewer); }));
  source.must("video.restart", "START_VIDEO after a stop brings every row again.",
              watching([](Run& run, Viewer& viewer) {
                run.needs(run.id("video.stop"));
                stop_video(viewer);
                viewer.forget_picture();
                viewer.send(common::StartVideo{});
                viewer.await_picture("after START_VIDEO");
              }));
  source
      .must("video.jpeg", "The JPEG encoder, if it is offered, shows what a new viewer sees.",
            watching([](Run& run, Viewer& viewer) {
              skip_unless(viewer.contents().offers_jpeg, "server_settings does not offer jpeg");
              run.needs(run.id("picture.refresh"));
              run.needs(run.id("picture.same"));
              viewer.send(upstream::Settings{R"({"encoder":"jpeg"})"});
              viewer.await([&] { return viewer.count<upstream::JpegStripe>() > 0; },
                           "JPEG stripes");
              require_likeness(viewer, [&] { viewer.refresh(); });
            }))
      .intrusive();
  source.should("clipboard.read", "clipboard_reply is followed by the clipboard.",
                watching([](Run&, Viewer& viewer) {
                  const std::size_t before = viewer.clipboards();
                  viewer.send(upstream::ReadClipboard{});
                  skip_unless(viewer.wait_for<upstream::ClipboardReply>(0, viewer.grace()),
                              "the server does not answer cr");
                  viewer.await([&] { return viewer.clipboards() > before; },
                               "a clipboard after clipboard_reply");
                  viewer.require_kept(Topic::clipboard);
                }));
}

Suite suite_for(Dialect dialect) {
  Cases cases;
  add_greeting_cases(cases, dialect);
  add_picture_cases(cases, dialect);
  if (dialect == Dialect::upstream) add_stream_cases(cases, dialect);
  add_message_cases(cases, dialect);
  section_of(cases, dialect, "disconnection", "selkies.py")
      .must("server.survives",
            "The server still greets a viewer after all the others have come and gone.", nullptr)
      .survival();
  return suite_of<Run>(std::move(cases), dialect);
}

}  // namespace

Suite document_suite() { return suite_for(Dialect::document); }
Suite upstream_suite() { return suite_for(Dialect::upstream); }

}  // namespace deskproto::selkies::server_cases
