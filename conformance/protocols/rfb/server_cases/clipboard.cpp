// Cut text and Extended Clipboard. No report ever shows what a server's clipboard holds.

#include "conformance/protocols/rfb/server_cases/clipboard.hpp"

#include <algorithm>

#include "proto/adapters/zlib.hpp"
#include "proto/rfb/clipboard_text.hpp"
#include "proto/utf8.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using proto::Side;

using ServerCaps = ClipboardCaps<Side::server>;
using ClientAction = ClipboardAction<Side::client>;

constexpr std::uint8_t every_action =
    clipboard::caps | clipboard::request | clipboard::peek | clipboard::notify | clipboard::provide;

void cut_text(Run& run, const std::string& text) {
  Viewer viewer{run};
  viewer.send(ClientCutText{proto::as_bytes(text)});
  viewer.barrier();
}

/// The first of the server's messages with that action, if it has come.
std::optional<std::uint16_t> formats_of(const Visitor& viewer, Mark since, std::uint8_t action) {
  for (const auto& each : viewer.events().all<ClipboardAction<Side::server>>(since)) {
    if (each.action == action) return each.formats;
  }
  return std::nullopt;
}

std::uint16_t peek(Visitor& viewer) {
  const Mark since = viewer.mark();
  viewer.send(ClientAction{clipboard::peek});
  const auto formats = [&] { return formats_of(viewer, since, clipboard::notify); };
  viewer.demand([&] { return formats().has_value(); }, "a notify message");
  return *formats();
}

void caps_each_time(Run& run) {
  Viewer viewer{run};
  viewer.negotiate(Encoding::extended_clipboard);
  const Mark since = viewer.mark();
  viewer.list({Encoding::raw, Encoding::extended_clipboard});
  viewer.demand<ServerCaps>(since, "a caps message for the second SetEncodings too");
}

void text_format(Run& run) {
  run.needs("rfb.clipboard.peek");
  Viewer viewer{run};
  negotiate_clipboard(viewer, clipboard::peek | clipboard::request);
  skip_unless((peek(viewer) & clipboard::text) != 0, "the server's clipboard holds no text");
  const Mark since = viewer.mark();
  viewer.send(ClientAction{clipboard::request, clipboard::text});
  const auto data = [&] { return viewer.events().first<ClipboardData>(since); };
  skip_unless(viewer.wait(data, run.timeout), "the text did not come", "the clipboard");
  viewer.barrier();
  const std::string_view text = proto::as_text(data()->payload.data);
  require(text.ends_with('\0'), "a NUL at the end of the text", "none");
  require(proto::is_utf8(data()->payload.data), "UTF-8", "other bytes");
  for (std::size_t i = 0; i < text.size(); ++i) {
    require(text[i] != '\n' || (i > 0 && text[i - 1] == '\r'), "CR LF at each line's end",
            "a lone LF");
  }
}

void provide(Run& run) {
  Viewer viewer{run};
  negotiate_clipboard(viewer, clipboard::notify | clipboard::provide);
  const Mark since = viewer.mark();
  viewer.send(ClientAction{clipboard::notify, clipboard::text});
  viewer.barrier();
  using namespace std::string_view_literals;
  constexpr std::string_view text = "deskproto 日本語\r\n\0"sv;
  const bool may_send =
      formats_of(viewer, since, clipboard::request) ||
      viewer.conversation().clipboard_terms(Side::server).unasked_text_bytes >= text.size();
  skip_unless(may_send, "the server does not ask for the text until something pastes it");
  provide_text(viewer, text);
  viewer.barrier();
}

}  // namespace

void negotiate_clipboard(Visitor& viewer, std::uint8_t actions) {
  viewer.negotiate(Encoding::extended_clipboard);
  const auto* caps = viewer.events().first<ServerCaps>();
  skip_unless(caps != nullptr && (caps->actions & actions) == actions &&
                  (caps->formats & clipboard::text) != 0,
              "the server's capabilities leave this out");
  const std::array<std::uint32_t, 1> nothing_unasked{0};
  viewer.send(ClipboardCaps<Side::client>{every_action, clipboard::text, nothing_unasked});
}

void provide_text(Visitor& viewer, std::string_view text) {
  const std::array contents{proto::as_bytes(text)};
  std::array<std::uint8_t, 2048> buffer{};
  const auto deflater = std::make_unique<proto::adapters::ZlibDeflater>();
  const proto::Bytes compressed = *compress_clipboard(*deflater, contents, buffer);
  viewer.send(ClipboardProvide<Side::client>{clipboard::text, compressed});
}

void add_clipboard_cases(Cases& cases) {
  const Section plain{cases, "rfb.cut-text", "rfbproto, ClientCutText"};
  plain.must("empty", "Empty cut text is accepted.", [](Run& run) { cut_text(run, ""); })
      .intrusive();
  plain
      .should("long", "Cut text of 200 KiB is accepted or passed over.",
              [](Run& run) { cut_text(run, std::string(200 * 1024, 'x')); })
      .intrusive();
  plain
      .must("latin-1", "Cut text in Latin-1 is accepted.",
            [](Run& run) { cut_text(run, "deskproto \xE4\xF6\n"); })
      .intrusive();

  const Section extended{cases, "rfb.clipboard", "rfbproto, Extended Clipboard Pseudo-Encoding"};
  extended.must("caps", "Each SetEncodings that lists the extension gets a caps message.",
                caps_each_time);
  extended.should("peek", "A peek gets a notify message.", [](Run& run) {
    Viewer viewer{run};
    negotiate_clipboard(viewer, clipboard::peek);
    peek(viewer);
  });
  extended.must("text", "Provided text is UTF-8, with CR LF line ends and a final NUL.",
                text_format);
  extended.must("provide", "The client's notify and provide messages are accepted.", provide)
      .intrusive();
}

}  // namespace deskproto::rfb::server_cases
