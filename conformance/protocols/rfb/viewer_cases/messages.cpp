// The small messages, and extensions that it must not use unannounced.

#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;

void bells(Run& run) {
  Session& session = run.viewer();
  session.send(Bell{});
  session.barrier();
}

void one_write(Run& run) {
  run.needs("viewer.message.bell");
  run.needs("viewer.cut-text.latin-1");
  Session& session = run.viewer();
  session.painter.format();
  for (int i = 0; i < 20; ++i) session.queue(ServerCutText{proto::as_bytes("together")});
  session.queue(Bell{});
  session.barrier();
}

void padding(Run& run) {
  run.needs("viewer.cut-text.latin-1");
  Session& session = run.viewer();
  std::vector<std::uint8_t> bytes = engine::bytes_of(ServerCutText{proto::as_bytes("padded")});
  std::fill_n(bytes.begin() + 1, 3, 0xFF);
  session.queue_bytes(bytes);
  session.barrier();
}

void xvp(Run& run) {
  Session& session = run.viewer_with({Encoding::xvp});
  session.announce(Encoding::xvp);
  session.barrier();
}

}  // namespace

void add_message_cases(Cases& cases) {
  Section{cases, "viewer.message", "rfbproto, Bell"}.must("bell", "Bell is one byte.", bells);
  Section{cases, "viewer.message", "rfbproto, Protocol Messages"}.must(
      "one-write", "Messages that come together in one write are all read.", one_write);
  Section{cases, "viewer.message", "RFC 6143, 7"}.must("padding",
                                                       "The value of padding is ignored.", padding);

  for (const Encoding extension :
       {Encoding::fence, Encoding::continuous_updates, Encoding::extended_desktop_size,
        Encoding::extended_clipboard, Encoding::xvp, Encoding::qemu_key, Encoding::qemu_audio,
        Encoding::replit_audio}) {
    const std::string id = unannounced_id(extension);
    Section::add(cases,
                 {id, reports::Level::must, "rfbproto, Client to Server Messages",
                  fmt::format("No message of {} is sent before the server has announced it.",
                              name_of(extension))},
                 [=](Run& run) {
                   run.require_kept(id);
                   run.viewer_with({extension}, {extension}).barrier();
                   run.require_kept(id);
                 });
  }
  Section{cases, "viewer.xvp", "rfbproto, xvp Server Message"}.must("init", "XVP_INIT is read.",
                                                                    xvp);
}

}  // namespace deskproto::rfb::viewer_cases
