#include "tests/server/viewers.hpp"

#include <fmt/format.h>

#include "proto/adapters/turbojpeg.hpp"
#include "proto/base64.hpp"
#include "proto/rdp/bitmap.hpp"
#include "proto/rdp/client.hpp"
#include "proto/rfb/viewer.hpp"
#include "proto/selkies/common_messages.hpp"
#include "support/nla.hpp"
#include "tests/catch.hpp"
#include "tests/rig/desktops.hpp"

namespace deskproto::server::test {
namespace {

using proto::as_bytes;
using proto::as_text;

/// A viewer that is given the server's bytes or, on a WebSocket, its messages.
class Connected : public Viewer {
 protected:
  Connected(Lab& lab, Port port, const Login& login, const std::string& target = {})
      : framed_{!target.empty()} {
    wire = lab.connect(port, login.host);
    if (framed_) wire->send(upgrade_request(target));
    wire->on_received([this] { read(); });
  }

  virtual void receive(const std::string& data, bool is_text) = 0;

  void send(std::string_view data, bool is_text = false) {
    if (!data.empty()) wire->send(framed_ ? frame(data, is_text) : data);
  }
  void flush(auto& session) {
    send(as_text(session.pending_output()));
    session.consume_output(session.pending_output().size());
  }

  void read() {
    std::string& input = wire->received();
    if (!framed_) return receive(std::exchange(input, {}), false);
    if (input.starts_with("HTTP/")) {
      refused = !input.starts_with("HTTP/1.1 101");
      input.erase(0, refused ? input.size() : input.find("\r\n\r\n") + 4);
    }
    while (!input.empty()) {
      const int opcode = input[0] & 0x0F;
      const std::size_t head = input[1] == 127 ? 10 : input[1] == 126 ? 4 : 2;
      std::size_t size = head == 2 ? static_cast<std::size_t>(input[1]) : 0;
      for (std::size_t i = 2; i < head; ++i) size = size << 8 | static_cast<std::uint8_t>(input[i]);
      const std::string payload = input.substr(head, size);
      input.erase(0, head + size);
      if (opcode == 9) wire->send("\x8A" + frame(payload).substr(1));
      if (opcode <= 2) receive(payload, opcode == 1);
    }
  }

 private:
  bool framed_;
};

class RfbViewer final : public Connected, proto::rfb::ViewHandler {
 public:
  RfbViewer(Lab& lab, const Login& login, const std::string& target)
      : Connected{lab, target.empty() ? Port::rfb : Port::http, login, target},
        password_{login.password},
        session_{{.password = password_,
                  .des = &testing::des(),
                  .shared = login.shared,
                  .decoders = codecs_.decoders()}} {
    read();
  }

  void key(bool down) override { check(session_.send(proto::rfb::KeyEvent{down, 'x'})); }
  void click(proto::Point position) override {
    check(viewer_.point(position, 1));
    check(viewer_.point(position, 0));
  }
  void copy(const std::string& text) override {
    check(session_.send(proto::rfb::ClientCutText{as_bytes(text)}));
  }
  void ask_for_clipboard() override {
    using namespace proto::rfb;
    check(session_.send(ClipboardAction<proto::Side::client>{clipboard::request, clipboard::text}));
  }
  void resize(proto::Size size) override { check(viewer_.request_resize(size)); }

 private:
  void check(const proto::Result<void>& queued) {
    if (!queued) FAIL(proto::ErrorText{queued.error()}.c_str());
    flush(session_);
  }
  void receive(const std::string& data, bool /*is_text*/) override {
    const proto::Result<void> status =
        viewer_.receive(as_bytes(data), [this](const proto::rfb::Event& event) {
          if (const auto* init = std::get_if<proto::rfb::ServerInit>(&event))
            name = init->desktop_name.view();
        });
    refused = status.error().cause == proto::Cause::refused;
    if (!refused) check(status);
    std::array<std::uint8_t, 256> room{};
    while (viewer_.has_clipboard_output()) send(as_text(*viewer_.write_clipboard(room)));
  }

  proto::MutablePictureView on_resize(proto::Size size) override {
    return (picture = testing::Picture{size}).view();
  }
  void on_changed(proto::Rect /*area*/) override { drawn_ = true; }
  void on_update_end() override { frames += std::exchange(drawn_, false) ? 1 : 0; }
  void on_cursor() override { has_cursor = viewer_.cursor().size.area() > 1; }
  void on_text(const proto::rfb::TextPiece& piece) override {
    if (piece.first) texts.emplace_back();
    texts.back() += piece.text.view();
  }
  void on_resize_answer(proto::rfb::ResizeStatus status) override {
    resize_answers.push_back(status == proto::rfb::ResizeStatus::done);
  }

  std::string password_;
  testing::Canvas codecs_;
  proto::rfb::Client session_;
  proto::rfb::Viewer viewer_{session_, *this};
  bool drawn_ = false;
};

class RdpViewer final : public Connected {
 public:
  RdpViewer(Lab& lab, const Login& login, bool nla)
      : Connected{lab, Port::rdp, login},
        password_{login.password},
        public_key_{lab.rdp_public_key()},
        session_{{.password = password_, .nla = nla ? new_nla_config() : proto::rdp::NlaConfig{}}} {
    flush(session_);
  }

  void key(bool down) override { input(proto::rdp::KeyEvent{0x2D, down}); }
  void click(proto::Point position) override {
    using Pointer = proto::rdp::PointerEvent;
    const auto x = static_cast<std::uint16_t>(position.x),
               y = static_cast<std::uint16_t>(position.y);
    input(Pointer{Pointer::left | Pointer::down, x, y});
    input(Pointer{Pointer::left, x, y});
  }

 private:
  void input(const auto& event) {
    if (!session_.send(event)) FAIL("the RDP session takes no input");
    flush(session_);
  }
  void receive(const std::string& data, bool /*is_text*/) override {
    for (const proto::rdp::Event& event : session_.receive(as_bytes(data))) {
      proto::match(
          event, [&](const proto::rdp::StartTls&) { session_.tls_established(public_key_); },
          [&](const proto::rdp::Activated&) {
            picture = testing::Picture{session_.conversation().size()};
          },
          [&](const proto::rdp::CursorImage&) { has_cursor = true; },
          [&](const proto::rdp::Bitmap& bitmap) {
            if (!draw(bitmap, picture.view())) FAIL("a bitmap cannot be drawn");
            if (bitmap.bounds.rect().origin() == proto::Point{}) ++frames;
          });
    }
    refused = session_.error().cause == proto::Cause::refused;
    flush(session_);
  }

  std::string password_;
  proto::Bytes public_key_;
  proto::rdp::Client session_;
};

std::string base64(std::string_view text) {
  std::vector<std::uint8_t> room(2 * text.size() + 4);
  return std::string{as_text(*proto::base64::encode(as_bytes(text), room))};
}

class SelkiesViewer final : public Connected {
 public:
  SelkiesViewer(Lab& lab, const Login& login, bool upstream)
      : Connected{lab, Port::http, login,
                  (upstream ? "/websockets" : "/") +
                      (login.password == password ? token_query : "?token=" + login.password)},
        upstream_{upstream} {
    lossy_ = true;
    if (!upstream) return;
    say(fmt::format(R"(SETTINGS,{{"encoder":"{}"}})", login.codec));
    say("START_AUDIO");
  }

  void key(bool down) override {
    say(upstream_ ? (down ? "kd,120" : "ku,120") : down ? "k,120,1" : "k,120,0");
  }
  void click(proto::Point position) override {
    for (const int down : {1, 0}) {
      say(fmt::format("m,{},{}{}", position.x, position.y,
                      upstream_ ? fmt::format(",{},0", down) : ""));
      if (!upstream_) say(fmt::format("b,1,{}", down));
    }
  }
  void copy(const std::string& text) override { say((upstream_ ? "cw," : "c,") + base64(text)); }
  void ask_for_clipboard() override {
    if (upstream_) say("cr");
  }
  void resize(proto::Size size) override { say(fmt::format("r,{}x{}", size.width, size.height)); }

 private:
  void say(const std::string& message) { send(message, true); }

  void receive(const std::string& data, bool is_text) override {
    if (!is_text) return receive_binary(data);
    const std::string_view last = std::string_view{data}.substr(data.rfind(',') + 1);
    if (data.starts_with("s,")) {
      std::vector<std::uint8_t> jpeg(last.size());
      draw_stripe(std::stoi(data.substr(2, 8)), *proto::base64::decode(as_bytes(last), jpeg));
    }
    if (data.starts_with("a,")) ++sound_packets;
    if (data.starts_with("clipboard,")) texts.emplace_back(last);
    if (data.starts_with("cursor,")) {
      has_cursor |= data.find("iVBOR") != data.npos;  // The start of a PNG file, in Base64.
    }
  }
  void receive_binary(const std::string& data) {
    const auto byte = [&](std::size_t at) { return static_cast<std::uint8_t>(data[at]); };
    if (byte(0) == 1) ++sound_packets;
    if (byte(0) == 3) draw_stripe(byte(4) << 8 | byte(5), as_bytes(data).subspan(6));
    if (byte(0) != 4) return;
    ++frames;
    video_bytes += last_frame_bytes = data.size() - 10;
  }
  void draw_stripe(int top, proto::Bytes jpeg) {
    static proto::adapters::TurboJpegDecoder decoder;
    if (picture.size.empty()) picture = testing::Picture{screen_size};
    const proto::Rect area{0, top, screen_size.width, std::min(64, screen_size.height - top)};
    // After a resize it no longer fits, and the picture then shows that.
    if (!area.empty()) static_cast<void>(decoder.decode(jpeg, picture.view().crop(area)));
    if (top == 0) ++frames;
  }

  bool upstream_;
};

}  // namespace

std::string upgrade_request(const std::string& target, const std::string& headers) {
  return "GET " + target + " HTTP/1.1\r\n" + headers +
         "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
         "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n";
}

std::string frame(std::string_view payload, bool is_text) {
  const std::string length = payload.size() < 126 ? fmt::format("{:02x}", 0x80 | payload.size())
                                                  : fmt::format("fe {:04x}", payload.size());
  return bytes((is_text ? "81 " : "82 ") + length + " 00000000").append(payload);
}

bool Viewer::shows(const testing::Picture& expected) const {
  if (picture.size != expected.size) return false;
  return lossy_ ? testing::psnr(picture.view(), expected.view()) > 22
                : testing::same_colours(picture.view(), expected.view());
}

std::unique_ptr<Viewer> enter(Lab& lab, const std::string& door, const Login& login) {
  std::unique_ptr<Viewer> viewer;
  if (door.starts_with("rdp")) {
    viewer = std::make_unique<RdpViewer>(lab, login, door == "rdp-nla");
  } else if (door.starts_with("selkies")) {
    viewer = std::make_unique<SelkiesViewer>(lab, login, door != "selkies");
  } else {
    viewer =
        std::make_unique<RfbViewer>(lab, login, door == "rfb" ? "" : "/websockify" + login.query);
  }
  lab.wait();
  return viewer;
}

}  // namespace deskproto::server::test
