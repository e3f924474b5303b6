// Cut text and Extended Clipboard.

#include <zlib.h>

#include <algorithm>

#include "conformance/display/selections.hpp"
#include "conformance/protocols/rfb/viewer_cases/run.hpp"
#include "support/secrets.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;
using ServerAction = ClipboardAction<Side::server>;
using ViewerAction = ClipboardAction<Side::client>;

constexpr const char* first_extended_case = "viewer.clipboard.caps";

std::string in_quotes(const std::string& text) { return '"' + text + '"'; }

Test reads_cut_text(const std::string& text) {
  return [text](Run& run) {
    run.needs("viewer.cut-text.latin-1");
    Session& session = run.viewer();
    session.send(ServerCutText{proto::as_bytes(text)});
    session.barrier();
  };
}

Session& extended_viewer(Run& run) {
  run.needs(first_extended_case);
  Session& session = run.viewer_with({Encoding::extended_clipboard});
  session.announce(Encoding::extended_clipboard);
  session.barrier();
  return session;
}

bool takes(const Session& session, std::uint8_t action) {
  return (session.conversation().clipboard_terms(Side::client).actions & action) != 0;
}

/// A stream that is not `finished` is only flushed, as TigerVNC and noVNC leave it.
void provide(Session& session, std::uint16_t formats, const std::vector<std::string>& contents,
             bool finished = false) {
  streams::Data plain;
  for (const std::string& each : contents) plain.put32(std::ssize(each)).add(proto::as_bytes(each));
  std::vector<std::uint8_t> packed(plain.bytes.size() + 1024);
  z_stream zlib{.next_in = plain.bytes.data(), .avail_in = static_cast<uInt>(plain.size())};
  zlib.next_out = packed.data();
  zlib.avail_out = static_cast<uInt>(packed.size());
  deflateInit(&zlib, Z_DEFAULT_COMPRESSION);
  deflate(&zlib, finished ? Z_FINISH : Z_SYNC_FLUSH);
  packed.resize(zlib.total_out);
  deflateEnd(&zlib);
  session.send(ClipboardProvide<Side::server>{formats, proto::Bytes{packed}});
}

/// Tells the viewer of the text, in the way that its caps allow. Call the result to answer it.
std::function<void()> offer(Session& session, const std::string& text, bool finished = false) {
  const auto send = [&session, text, finished] {
    provide(session, clipboard::text, {text + '\0'}, finished);
  };
  takes(session, clipboard::notify) ? session.send(ServerAction{clipboard::notify, clipboard::text})
                                    : send();
  return [&session, send, since = session.mark()]() mutable {
    for (const ViewerAction& each :
         session.events().all<ViewerAction>(std::exchange(since, session.mark()))) {
      if (each.action == clipboard::request) send();
    }
  };
}

Test takes_provide(std::uint16_t formats, const std::vector<std::string>& contents, bool finished) {
  return [=](Run& run) {
    run.needs("viewer.clipboard.provide");
    Session& session = extended_viewer(run);
    const std::vector<ClipboardCaps<Side::client>> caps =
        session.events().all<ClipboardCaps<Side::client>>();
    const bool may =
        caps.empty() ||
        ((caps.back().formats & formats) == formats &&
         session.conversation().clipboard_terms(Side::client).unasked_text_bytes >= 100);
    const Mark since = session.mark();
    const auto is_asked = [&] {
      return std::ranges::count(session.events().all<ViewerAction>(since), clipboard::request,
                                &ViewerAction::action) > 0;
    };
    if (!may || !takes(session, clipboard::provide)) {
      std::optional<display::Selections> application;
      if (run.has_display()) {
        session.enter();
        application.emplace(run.options.display);
      }
      session.send(ServerAction{clipboard::notify, formats});
      session.barrier();
      if (application) application->paste();
      skip_unless(session.wait_open(is_asked, run.grace() / 2),
                  "the viewer takes no text unasked, and did not ask");
    }
    provide(session, formats, contents, finished);
    session.barrier();
  };
}

void peeks(Run& run) {
  Session& session = extended_viewer(run);
  skip_unless(takes(session, clipboard::peek), "the viewer does not list peek in its caps");
  const Mark since = session.mark();
  session.send(ServerAction{clipboard::peek});
  require(session.wait_briefly([&] {
    return std::ranges::count(session.events().all<ViewerAction>(since), clipboard::notify,
                              &ViewerAction::action) > 0;
  }),
          "a notify message", "none, although later updates were read");
}

void unknown_caps(Run& run) {
  using namespace clipboard;
  Session& session = extended_viewer(run);
  const std::array<std::uint32_t, 6> sizes{0, 1, 2, 3, 4, 5};
  session.send(
      ClipboardCaps<Side::server>{caps | request | peek | notify | proto::rfb::clipboard::provide,
                                  text | rtf | html | dib | 0x8100, sizes});
  session.barrier();
}

/// Only a text with the marker is judged, since a viewer need not share its clipboard at all.
void require_pasted(Run& run, Session& session, const std::string& marker,
                    const std::string& expected, const std::function<void()>& serve = {}) {
  display::Selections application{run.options.display};
  std::string seen;
  const Clock::time_point time_to_leave = Clock::now() + run.grace() / 4;
  session.poll(
      [&] {
        // Some viewers hand the text over only when the pointer leaves them.
        if (Clock::now() > time_to_leave) run.user().leave();
        if (serve) serve();
        application.paste();
        application.serve();
        for (const std::string& each : application.pasted) {
          if (each.find(marker) != std::string::npos && seen != expected) seen = each;
        }
        return seen == expected || (!seen.empty() && !application.pasting());
      },
      run.timeout / 5);
  skip_unless(!seen.empty(), "the text did not reach the display's clipboard");
  require(seen == expected, in_quotes(expected), in_quotes(seen));
}

void cut_text_to_display(Run& run) {
  run.user();
  run.needs("viewer.display.picture");
  run.needs("viewer.cut-text.latin-1");
  Session& session = run.viewer();
  session.enter();
  const std::string marker = generate_password();
  const std::string text = marker + " caf\xE9\nend";
  session.send(ServerCutText{proto::as_bytes(text)});
  session.barrier();
  require_pasted(run, session, marker, marker + " caf\xC3\xA9\nend");
}

void text_to_display(Run& run) {
  run.user();
  run.needs("viewer.display.picture");
  run.needs("viewer.clipboard.provide");
  Session& session = extended_viewer(run);
  session.enter();
  const std::string marker = generate_password();
  const std::string line = marker + " \xE6\x97\xA5\xE2\x82\xAC";
  const auto serve = offer(session, line + "\r\nend");
  session.barrier();
  require_pasted(run, session, marker, line + "\nend", serve);
}

/// Copies `marker + text` in another application, and gives what the viewer sends of it.
template <class Message>
std::string copy_elsewhere(Run& run, Session& session, const std::string& text) {
  run.needs("viewer.display.picture");
  display::User& user = run.user();
  session.enter();
  const std::string marker = generate_password();
  display::Selections application{run.options.display};
  Mark asked = session.mark();
  const Mark since = asked;
  std::optional<std::string> sent;
  const auto has_come = [&] {
    application.serve();
    for (const ViewerAction& each :
         session.events().all<ViewerAction>(std::exchange(asked, session.mark()))) {
      if (each.action == clipboard::notify && each.formats != 0)
        session.send(ServerAction{clipboard::request, clipboard::text});
    }
    for (const Message& each : session.events().all<Message>(since)) {
      const std::string_view whole = proto::as_text(each.payload.data);
      if (whole.starts_with(marker)) sent = whole.substr(marker.size());
    }
    return sent.has_value();
  };
  // Many viewers look at the clipboard only when the pointer or the focus comes back.
  user.leave();
  user.unfocus();
  application.copy(marker + text);
  session.poll(has_come, run.grace() / 10);
  session.enter();
  skip_unless(session.poll(has_come, run.timeout / 5), "the viewer did not send what was copied");
  return *sent;
}

void cut_text_from_display(Run& run) {
  run.user();
  const std::string sent = copy_elsewhere<ClientCutText>(
      run, run.viewer({Encoding::extended_clipboard}), " caf\xC3\xA9");
  require(sent == " caf\xE9", "\xC3\xA9 as the one byte 0xe9", in_quotes(sent));
}

void text_from_display(Run& run) {
  run.user();
  const std::string line = " \xE6\x97\xA5\xE2\x82\xAC";
  const std::string sent = copy_elsewhere<ClipboardData>(run, extended_viewer(run), line + "\nend");
  const std::string expected = line + "\r\nend" + '\0';
  require(sent == expected, in_quotes(expected), in_quotes(sent));
}

}  // namespace

void add_cut_text_cases(Cases& cases) {
  const Section server{cases, "viewer.cut-text", "rfbproto, ServerCutText"};
  server.must("latin-1", "Cut text in Latin-1 is read.", reads_cut_text("caf\xE9\n\xA0\xFF"));
  server.must("empty", "Cut text may be empty.", reads_cut_text(""));
  server.must("long", "Cut text of 200 KiB is read, or passed over.",
              reads_cut_text(std::string(200 << 10, 'x')));
  server.must("to-display", "The server's text is taken for Latin-1.", cut_text_to_display);
  Section{cases, "viewer.cut-text", "rfbproto, ClientCutText"}.must(
      "from-display", "The viewer's text is sent in Latin-1.", cut_text_from_display);
  add_judged(cases, RuleId::viewer_cut_text, [](Run& run) {
    run.user();
    copy_elsewhere<ClientCutText>(run, run.viewer({Encoding::extended_clipboard}), "\r\nend");
  });
}

void add_clipboard_cases(Cases& cases) {
  using namespace std::string_literals;
  const Section section{cases, "viewer.clipboard", "rfbproto, Extended Clipboard Pseudo-Encoding"};
  section.must("caps",
               "The server's caps are read, and any that come back have a size for each format.",
               [](Run& run) { extended_viewer(run); });
  section.must("unknown-formats", "Caps may list formats that are reserved for the future.",
               unknown_caps);
  section.should("peek", "A peek gets a notify message.", peeks);
  section.must("nothing-available", "A notify message may list no formats.", [](Run& run) {
    Session& session = extended_viewer(run);
    skip_unless(takes(session, clipboard::notify), "the viewer does not list notify in its caps");
    session.send(ServerAction{clipboard::notify, 0});
    session.barrier();
  });
  section.must("provide", "Provided text is read, from a zlib stream that is only flushed.",
               takes_provide(clipboard::text, {"one\r\ntwo\0"s}, false));
  section.must("finished-stream", "The zlib stream may be finished.",
               takes_provide(clipboard::text, {"one\r\ntwo\0"s}, true));
  section.must("to-display", "The server's text is taken for UTF-8, with CR LF and a final NUL.",
               text_to_display);
  section.must("from-display", "The viewer's text is sent in UTF-8, with CR LF and a final NUL.",
               text_from_display);
}

}  // namespace deskproto::rfb::viewer_cases
