#include "proto/rfb/clipboard_text.hpp"
#include "tests/catch.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;
using namespace std::string_view_literals;

namespace {

std::string converted(void (*convert)(wire::Writer&, Bytes), std::string_view text) {
  wire::Writer counter;
  convert(counter, as_bytes(text));
  Buffer buffer(counter.size());
  wire::Writer out{buffer};
  convert(out, as_bytes(text));
  return std::string{as_text(*out.result())};
}

std::string provide(std::uint16_t formats, Bytes stream) {
  return "06 000000 " + hex_number(-4 - std::ssize(stream), 4) + "1000 " + hex_number(formats, 2) +
         to_hex(stream) + " ";
}

std::string provide(std::uint16_t formats, std::string_view content) {
  return provide(formats, ZlibWriter{}.deflate(from_hex(content)));
}

/// The events and then the error of a server that gets `hex` and a key, whole or byte by byte.
Lines outcome(const std::string& hex, std::uint32_t limit = 8) {
  const Buffer bytes = from_hex(hex + " 04 01 0000 00000061");
  std::array<Lines, 2> outcomes;
  for (const bool whole : {true, false}) {
    Canvas canvas;
    ServerConfig config = open_server();
    config.limits.clipboard_bytes = limit;
    Host host{config, &canvas};
    host.join().feed("02 00 0001 c0a1e5ce");
    host.events().clear();
    for (std::size_t at = 0, step = whole ? bytes.size() : 1; at < bytes.size(); at += step) {
      host.feed(Bytes{bytes}.subspan(at, step));
    }
    if (host->error()) host.events().push_back(show(host->error()));
    outcomes[whole ? 0 : 1] = host.events();
  }
  CHECK(outcomes[0] == outcomes[1]);
  return outcomes[0];
}

const char* const key = "KeyEvent down=1 keysym=97";

}  // namespace

TEST_CASE("Cut text is Latin-1 with line feeds (F07, F09)") {
  CHECK(converted(to_cut_text, "ä") == "\xE4");
  CHECK(converted(from_cut_text, "\xF6") == "ö");
  CHECK(converted(to_cut_text, "日本語 😀Āÿ") == "??? ??\xFF");
  CHECK(converted(to_cut_text, "a\r\nb\rc\n\r") == "a\nb\nc\n\n");
  CHECK(converted(from_cut_text, "a\r\nb\0c"sv) == "a\nb");
  CHECK(converted(to_cut_text, "").empty());

  std::string every;
  for (int code = 1; code < 256; ++code) {
    if (code != '\r') every += static_cast<char>(code);
  }
  CHECK(converted(to_cut_text, converted(from_cut_text, every)) == every);
}

TEST_CASE("Broken UTF-8 costs only its own characters") {
  CHECK(converted(to_cut_text, "\x80z") == "?z");
  CHECK(converted(to_cut_text, "\xE6\x97z") == "?z");
  CHECK(converted(to_cut_text, "\xC3\xC3\xA4") == "?\xE4");
  CHECK(converted(to_cut_text, "z\xF0\x9F") == "z?");
  CHECK(converted(to_cut_text, "\xC0\x8A\xE0\x83\xA4") == "??");
}

TEST_CASE("Extended Clipboard text has CRLF and a final NUL") {
  CHECK(converted(to_clipboard_text, "日本語\n😀\r\n") == "日本語\r\n😀\r\n\0"sv);
  CHECK(converted(to_clipboard_text, "") == "\0"sv);
  CHECK(converted(from_clipboard_text, "日本語\r\n😀\0junk"sv) == "日本語\n😀");
  CHECK(converted(from_clipboard_text, "no end") == "no end");
}

TEST_CASE("What we compress, zlib inflates, and the promised room is enough") {
  Deflater& deflater = *encoders(GENERATE(Deflation::zlib, Deflation::isal)).deflater;
  Buffer noise(100000);
  std::uint32_t state = 1;
  for (std::uint8_t& byte : noise) byte = (state = state * 1664525 + 1013904223) >> 24 & 0xFF;
  const std::array contents{as_bytes("hi"), Bytes{}, Bytes{noise}};
  Buffer buffer(noise.size() / 4 * 5 + 1024);
  CHECK(compress_clipboard(deflater, contents, MutableBytes{buffer}.first(500)).needed() > 500);
  const auto stream = compress_clipboard(deflater, contents, buffer);
  REQUIRE(stream);
  CHECK((zlib_inflate(*stream) == from_hex("00000002 'hi' 00000000 000186a0 " + to_hex(noise))));
}

TEST_CASE("A provided stream may be flushed or finished, and each stands alone") {
  const Buffer finished = ZlibWriter{}.deflate(from_hex("00000001 'b'"), true);
  CHECK(outcome(provide(1, "00000001 'a'") + provide(1, finished) + provide(6, "00*7 01 'c'")) ==
        Lines{"ClipboardData format=1 data=61", "ClipboardData format=1 data=62",
              "ClipboardData format=2 data=", "ClipboardData format=4 data=63", key});
  CHECK(outcome(provide(1, "00002710 78*10000"), 10000) ==
        Lines{"ClipboardData format=1 data=" + to_hex(Buffer(10000, 'x')), key});
}

TEST_CASE("A clipboard past the limit is skipped, and the connection lives (F08)") {
  CHECK(outcome("06 000000 00000008 61*8") == Lines{"ClientCutText text=6161616161616161", key});
  CHECK(outcome("06 000000 00000009 61*9") == Lines{"ClipboardSkipped size=9", key});
  CHECK(outcome(provide(1, "00000008 61*8")) ==
        Lines{"ClipboardData format=1 data=6161616161616161", key});
  CHECK(outcome(provide(1, "00000009 61*9")) == Lines{"ClipboardSkipped size=9", key});
  INFO("the formats share the limit");
  CHECK(outcome(provide(3, "00000004 61*4 00000005 62*5")) ==
        Lines{"ClipboardData format=1 data=61616161", "ClipboardSkipped size=5", key});
  CHECK(outcome(provide(1, Buffer(2000))) == Lines{"ClipboardSkipped size=2000", key});
  CHECK(outcome("06 000000 80000000 1000 0001") == Lines{"ClipboardSkipped size=2147483644"});
}

TEST_CASE("Data that inflates enormously is not inflated") {
  struct Meter final : Inflater {
    Inflater* inner = nullptr;
    std::size_t produced = 0;
    Progress inflate(std::size_t stream, Bytes input, MutableBytes output) noexcept override {
      const Progress progress = inner->inflate(stream, input, output);
      produced += progress.produced;
      return progress;
    }
    void reset(std::size_t stream) noexcept override { inner->reset(stream); }
  } meter;
  Canvas canvas;
  meter.inner = canvas.decoders().inflater;
  ServerConfig config = open_server();
  config.inflater = &meter;
  Host host{config, nullptr};
  host.join().feed("02 00 0001 c0a1e5ce");

  Buffer bomb(4U << 20);
  bomb[3] = 2;
  host.feed(provide(1, ZlibWriter{1}.deflate(bomb)));
  CHECK(host.events().back() == "ClipboardData format=1 data=0000");
  bomb[0] = 0xFF;
  host.feed(provide(1, ZlibWriter{1}.deflate(bomb)));
  CHECK(host.events().back() == "ClipboardSkipped size=4278190082");
  CHECK(meter.produced == 6 + 4);
  CHECK(host->finish());
}

TEST_CASE("A malformed clipboard message is an error") {
  const auto error = [](const std::string& hex) { return outcome(hex).back(); };
  CHECK(error("06 000000 ffffffff") == "invalid value, ClipboardAction, length=-1");
  CHECK(error("06 000000 fffffffc 0600 0001") == "invalid value, ClipboardAction, action=6");
  CHECK(error("06 000000 80000000 0800 0001") ==
        "invalid value, ClipboardAction, length=2147483644");
  CHECK(error("06 000000 fffffff8 0100 0003") == "invalid value, ClipboardCaps, length=4");
}

TEST_CASE("Broken compressed data loses that clipboard alone, and is a violation") {
  const std::string next = provide(1, "00000001 'b'");
  const std::string arrives = "ClipboardData format=1 data=62";
  CHECK(outcome(provide(1, "00000002 'a'") + next) ==
        Lines{"ClipboardSkipped cause=6(length disagrees with content) "
              "!length disagrees with content, ClipboardData, size",
              arrives, key});
  CHECK(outcome(provide(1, as_bytes("no zlib")) + next) ==
        Lines{"ClipboardSkipped cause=7(corrupt compressed data) "
              "!corrupt compressed data, ClipboardData, zlib data",
              arrives, key});
}

TEST_CASE("A clipboard that was never negotiated is a violation however slowly it comes") {
  Canvas canvas;
  Watcher watcher{&canvas};
  watcher.join({8, 8});
  for (const std::uint8_t byte : from_hex(provide(1, "00000001 'a'")))
    watcher.feed(Side::client, {&byte, 1});
  CHECK(watcher.from(Side::client) ==
        Lines{"ClipboardData format=1 data=61 !not negotiated, ClipboardProvide"});
}

TEST_CASE("A server's text shows its support as any other clipboard message does") {
  Canvas canvas;
  Watcher watcher{&canvas};
  watcher.join({8, 8});
  watcher.feed(Side::client, from_hex("02 00 0001 c0a1e5ce"));
  auto text = from_hex(provide(1, "00000001 'a'"));
  text[0] = 3;
  watcher.feed(Side::server, text);
  CHECK(watcher->conversation().announced().contains(Encoding::extended_clipboard));
}

TEST_CASE("An action is sent only if the other end takes it") {
  using Action = ClipboardAction<Side::server>;
  Host host{open_server(), nullptr};
  host.join().feed("02 00 0001 c0a1e5ce");
  CHECK(host->conversation().clipboard_terms(Side::client).unasked_text_bytes == 20U << 20);
  CHECK(host->send(Action{clipboard::notify}));
  CHECK_FALSE(host->send(Action{clipboard::peek}));
  host.feed("06 000000 fffffff8 0500 0001 00000007");
  CHECK(host->conversation().clipboard_terms(Side::client).unasked_text_bytes == 7);
  CHECK(host->send(Action{clipboard::peek}));
  CHECK_FALSE(host->send(Action{clipboard::notify}));
  CHECK_FALSE(host->send(ClipboardProvide<Side::server>{}));
}
