// The frames of RFC 6455: good ones in odd shapes, control frames, and bad ones.

#include <algorithm>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "conformance/protocols/rfb/server_cases/websocket/frame_stream.hpp"
#include "support/explain.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace std::chrono_literals;
using namespace proto::rfb;
using proto::Bytes;
using proto::websocket::Close;
using proto::websocket::CloseCode;
using proto::websocket::FrameHeader;
using proto::websocket::max_control_payload;
using proto::websocket::Opcode;

using Buffer = std::vector<std::uint8_t>;

/// A viewer that has logged in, with its WebSocket at hand.
class FramedViewer : public Viewer {
 public:
  explicit FramedViewer(Run& run) : FramedViewer{run, new FrameStream{run}} {}

  FrameStream& socket;

 private:
  FramedViewer(Run& run, FrameStream* owned)
      : Viewer{run, {}, std::unique_ptr<Stream>{owned}}, socket{*owned} {}
};

Buffer frame(const FrameHeader& header, Bytes payload = {}) {
  return FrameStream::frame(header, payload);
}

Buffer operator+(Buffer first, const Buffer& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// A message that changes nothing.
Buffer idle_message() {
  const std::array raw{Encoding::raw};
  return bytes_of(SetEncodings{raw});
}

Buffer fragments(Bytes bytes, const Buffer& between = {}) {
  Buffer frames;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const bool last = i + 1 == bytes.size();
    frames = std::move(frames) +
             frame({.fin = last, .opcode = i == 0 ? Opcode::binary : Opcode::continuation},
                   bytes.subspan(i, 1));
    if (i == 0) frames = std::move(frames) + between;
  }
  return frames;
}

/// Requests are sent as `shape` frames them, and must be answered.
Test carries(const std::function<Buffer(Bytes)>& shape,
             const std::vector<std::string>& builds_on = {}) {
  return [=](Run& run) {
    for (const std::string& id : builds_on) run.needs(id);
    FramedViewer viewer{run};
    viewer.socket.framing = [&](Bytes bytes) { viewer.socket.write_frames(shape(bytes)); };
    try {
      viewer.barrier();
    } catch (const Fault&) {
      skip_unless(viewer.socket.close_code != CloseCode::message_too_big,
                  "the server limits the size of a message, as it may");
      throw;
    }
  };
}

/// One frame of at least `size` bytes, which ends with the request.
std::function<Buffer(Bytes)> padded_to(std::size_t size) {
  return [size](Bytes bytes) {
    // Few and long lists, since a server may log each one.
    const std::vector list(size / 64 + 1, Encoding::raw);
    Buffer payload;
    while (payload.size() < size) payload = std::move(payload) + bytes_of(SetEncodings{list});
    return frame({}, std::move(payload) + Buffer{bytes.begin(), bytes.end()});
  };
}

Buffer many_frames(Bytes bytes) {
  Buffer frames;
  for (int i = 0; i < 50; ++i) frames = std::move(frames) + frame({}, idle_message());
  return std::move(frames) + frame({}, bytes);
}

void single_bytes(Run& run) {
  run.needs_support("websocket.frame.fragments");
  FramedViewer viewer{run};
  const proto::Rect area = viewer.small_area();
  const Mark since = viewer.mark();
  for (const std::uint8_t byte : fragments(bytes_of(FramebufferUpdateRequest{false, area}))) {
    viewer.socket.write_frames({&byte, 1});
    viewer.pause(2ms);
  }
  viewer.collect(area, since);
}

Test answers_ping(std::size_t size, bool followed = false) {
  return [=](Run& run) {
    run.needs("websocket.ping.payload");
    FramedViewer viewer{run};
    Buffer data(size);
    for (std::size_t i = 0; i < size; ++i) data[i] = static_cast<std::uint8_t>(255 - i);
    viewer.socket.write_frames(frame({.opcode = Opcode::ping}, data) +
                               (followed ? frame({}, idle_message()) : Buffer{}));
    const auto& pongs = viewer.socket.pongs;
    const std::string expected = fmt::format("a Pong with the Ping's {} bytes", size);
    viewer.await([&] { return !pongs.empty(); }, expected);
    // The first may be one that answers nothing.
    const auto answered = [&] { return std::ranges::count(pongs, data) > 0; };
    if (!answered()) viewer.barrier();
    require(answered(), expected, fmt::format("one with {} other bytes", pongs.back().size()));
  };
}

Buffer close_frame(CloseCode code, std::string_view reason = {}) {
  return frame({.opcode = Opcode::close}, bytes_of(Close{code, reason}));
}

void await_close(FramedViewer& viewer) {
  viewer.wait([&] { return viewer.socket.close_code.has_value(); }, viewer.timeout());
}

std::string ending_of(const FramedViewer& viewer) {
  if (const auto code = viewer.socket.close_code) {
    return *code == CloseCode::no_status ? "a Close frame with no code"
                                         : fmt::format("close code {}", static_cast<int>(*code));
  }
  if (const proto::Error& error = viewer.socket.error()) {
    return error.field == "code"
               ? fmt::format("a Close frame with code {}, which must not be sent", error.value)
               : "a frame that cannot be read: " + explain(error);
  }
  return viewer.closed() ? "the connection ended with no Close frame" : "no Close frame";
}

Test answers_close(const std::function<Buffer()>& close) {
  return [=](Run& run) {
    run.needs("websocket.close.handshake");
    FramedViewer viewer{run};
    viewer.socket.write_close(close());
    await_close(viewer);
    require(viewer.socket.close_code.has_value(), "a Close frame", ending_of(viewer));
  };
}

void closes_first(Run& run) {
  run.needs("websocket.close.handshake");
  FramedViewer viewer{run};
  viewer.socket.leave_closing_to_server = true;
  viewer.socket.write_close(close_frame(CloseCode::normal));
  require(viewer.wait_for_close(), "the server to close the TCP connection", "it stays open");
}

void require_code(FramedViewer& viewer, CloseCode code) {
  await_close(viewer);
  const auto seen = viewer.socket.close_code;
  // RFC 6455 asks only for an appropriate code, so any that blames what we sent will do.
  constexpr std::array blames_us{1002, 1003, 1007, 1008, 1009};
  require(seen && std::ranges::count(blames_us, static_cast<int>(*seen)) > 0,
          fmt::format("a close code that reports the fault, such as {}", static_cast<int>(code)),
          ending_of(viewer));
}

Test rejects_close(const std::function<Buffer()>& bad_close, CloseCode code) {
  return [=](Run& run) {
    run.needs("websocket.close.handshake");
    FramedViewer viewer{run};
    viewer.socket.write_close(bad_close());
    require_code(viewer, code);
  };
}

struct BadFrame {
  std::string_view id;
  std::string_view section;
  std::string_view description;
  Buffer (*make)();
};

constexpr std::array bad_frames = std::to_array<BadFrame>({
    {"unmasked", "5.1", "A frame that is not masked",
     [] { return FrameStream::frame({}, idle_message(), false); }},
    {"reserved-bit", "5.2", "A frame with a reserved bit set",
     [] { return frame({.reserved = FrameHeader::rsv2}, idle_message()); }},
    {"compressed", "5.2", "A frame with the first reserved bit set and no extension agreed",
     [] { return frame({.reserved = FrameHeader::rsv1}, idle_message()); }},
    {"reserved-opcode", "5.2", "A frame with a reserved data opcode",
     [] { return frame({.opcode = Opcode{3}}); }},
    {"reserved-control", "5.2", "A frame with a reserved control opcode",
     [] { return frame({.opcode = Opcode{11}}); }},
    {"long-ping", "5.5", "A Ping of 126 bytes",
     [] { return frame({.opcode = Opcode::ping}, Buffer(max_control_payload + 1)); }},
    {"fragmented-ping", "5.5", "A fragmented Ping",
     [] { return frame({.fin = false, .opcode = Opcode::ping}); }},
    {"stray-continuation", "5.4", "A continuation of nothing",
     [] { return frame({.opcode = Opcode::continuation}, idle_message()); }},
    {"interleaved", "5.4", "A new message within a fragmented one",
     [] { return frame({.fin = false}, idle_message()) + frame({}, idle_message()); }},
});

/// A valid request follows the bad frame: an answer to it shows that the server went on.
void send_bad_frame(FramedViewer& viewer, const BadFrame& bad) {
  const Mark since = viewer.mark();
  const FramebufferUpdateRequest request{false, {0, 0, 1, 1}};
  viewer.socket.write_frames(bad.make() + frame({}, bytes_of(request)));
  const auto answered = [&] { return viewer.events().first<FramebufferUpdate>(since) != nullptr; };
  viewer.wait(answered, viewer.timeout());
  require(!viewer.socket.error(), "the connection to end", "in return, " + ending_of(viewer));
  require(viewer.closed() && !answered(), "the connection to end",
          answered() ? "the server answered the request that followed" : "it stays open");
}

void add_bad_frame_cases(Cases& cases, const BadFrame& bad) {
  const std::string prefix = fmt::format("websocket.bad-frame.{}", bad.id);
  Section{cases, prefix, fmt::format("RFC 6455, {}", bad.section)}
      .must("ends", fmt::format("{} ends the connection.", bad.description),
            [&bad](Run& run) {
              if (bad.id == "compressed") run.needs("websocket.bad-frame.reserved-bit.ends");
              run.may_suffer_from("rfb.update.on-request");
              FramedViewer viewer{run};
              send_bad_frame(viewer, bad);
            })
      .intrusive();
  Section{cases, prefix, "RFC 6455, 7.1.7 and 7.4.1"}
      .should("code", fmt::format("{} gets a close code that reports it.", bad.description),
              [&bad, prefix](Run& run) {
                run.needs_support(prefix + ".ends");
                if (bad.id == "interleaved") run.may_suffer_from("websocket.frame.fragments");
                if (bad.id == "long-ping") run.may_suffer_from("websocket.frame.16-bit-length");
                FramedViewer viewer{run};
                send_bad_frame(viewer, bad);
                require_code(viewer, CloseCode::protocol_error);
              })
      .intrusive();
}

}  // namespace

void add_websocket_frame_cases(Cases& cases) {
  const Section base{cases, "websocket.frame", "RFC 6455, 5.2"};
  base.must("many", "Fifty frames in one write are all read.", carries(many_frames));
  base.must("empty", "An empty message is allowed.",
            carries([](Bytes bytes) { return frame({}) + frame({}, bytes); }));
  base.must("16-bit-length", "A frame may have a 16-bit length.", carries(padded_to(126)));
  base.must(
          "64-bit-length", "A frame may have a 64-bit length.",
          carries(padded_to(65536), {"websocket.frame.16-bit-length", "rfb.set-encodings.unknown"}))
      .intrusive();

  const Section fragmentation{cases, "websocket.frame", "RFC 6455, 5.4"};
  fragmentation.must(
      "fragments", "A message may be spread over continuation frames.",
      carries([](Bytes bytes) { return fragments(bytes); }, {"rfb.stream.single-bytes"}));
  fragmentation.must("single-bytes", "Frames are read if each byte comes by itself.", single_bytes);

  const Section ping{cases, "websocket.ping", "RFC 6455, 5.5.2 and 5.5.3"};
  ping.must("payload", "A Ping gets a Pong with the same bytes.", answers_ping(4));
  ping.must("empty", "An empty Ping gets an empty Pong.", answers_ping(0));
  ping.must("longest", "A Ping of 125 bytes gets its Pong.", answers_ping(max_control_payload));
  ping.must("followed", "A Pong holds nothing of the frame that follows the Ping.",
            answers_ping(4, true));
  ping.must("between-fragments", "A Ping may come within a fragmented message.",
            carries([](Bytes bytes) { return fragments(bytes, frame({.opcode = Opcode::ping})); },
                    {"websocket.frame.fragments", "rfb.stream.single-bytes"}));
  ping.must("unasked-pong", "A Pong that answers nothing is allowed.", carries([](Bytes bytes) {
              return frame({.opcode = Opcode::pong}) + frame({}, bytes);
            }));

  const Section closing{cases, "websocket.close", "RFC 6455, 5.5.1"};
  closing.must("handshake", "A Close frame gets a Close frame.",
               answers_close([] { return close_frame(CloseCode::normal, "done"); }));
  closing.must("empty", "A Close frame with no body gets a Close frame.",
               answers_close([] { return frame({.opcode = Opcode::close}); }));
  closing.must("ends-connection", "After both Close frames, the server closes the TCP connection.",
               closes_first);
  const Section codes{cases, "websocket.close", "RFC 6455, 10.7 and 7.4"};
  codes
      .should("invalid-code", "A Close with a code that is never sent is reported as an error.",
              rejects_close([] { return close_frame(CloseCode{999}); }, CloseCode::protocol_error))
      .intrusive();
  codes
      .should("invalid-reason", "A Close whose reason is not UTF-8 is reported as an error.",
              rejects_close([] { return close_frame(CloseCode::normal, "\xC0\xAF"); },
                            CloseCode::invalid_payload))
      .intrusive();
  codes
      .should("half-a-code", "A Close with a body of one byte is reported as an error.",
              rejects_close([] { return frame({.opcode = Opcode::close}, Buffer{3}); },
                            CloseCode::protocol_error))
      .intrusive();
  for (const BadFrame& bad : bad_frames) add_bad_frame_cases(cases, bad);
}

}  // namespace deskproto::rfb::server_cases
