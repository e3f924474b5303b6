#include <fmt/format.h>

#include <iterator>
#include <utility>

#include "proto/selkies/upstream.hpp"
#include "proto/websocket/event.hpp"
#include "reference_server/protocols/selkies/cursor_png.hpp"
#include "reference_server/protocols/selkies/json.hpp"
#include "reference_server/protocols/selkies/viewer.hpp"
#include "support/log.hpp"

namespace deskproto::server::selkies {

namespace common = proto::selkies;
namespace upstream = proto::selkies::upstream;

namespace {

/// A client that reports its held keys does so ten times a second.
constexpr std::chrono::seconds held_key_patience{2};

class UpstreamViewer final : public Viewer {
 public:
  UpstreamViewer(Shared& shared, Link& link)
      : Viewer{shared, link, usual_codec()}, session_{{.limits = {settings().clipboard_limit}}} {}

 private:
  void send(const auto& message) { link().send(session_, message); }

  template <class Message, class... Values>
  void send_json(fmt::format_string<Values...> format, Values&&... values) {
    fmt::memory_buffer json;
    fmt::format_to(std::back_inserter(json), format, std::forward<Values>(values)...);
    send(Message{std::string_view{json.data(), json.size()}});
  }

  void greet() override {
    send(upstream::Mode{"websockets"});
    send_json<upstream::Notice>(
        R"({{"type":"server_settings","settings":{{)"
        R"("encoder":{2},)"
        R"("framerate":{{"value":{0},"default":{0},"min":1,"max":{0}}},)"
        R"("enable_binary_clipboard":{{"value":false,"locked":true}},)"
        R"("ws_max_message_bytes":{{"value":{1}}}}}}})",
        settings().framerate, proto::websocket::Limits{}.client_message_bytes,
        usual_codec() == Codec::h264 ? R"({"value":"h264enc","allowed":["h264enc","jpeg"]})"
                                     : R"({"value":"jpeg","allowed":["jpeg"]})");
    sound_reply_owed_ = !has_sound();
  }

  proto::Result<void> receive(common::RawMessage raw) override {
    const auto message = session_.receive(raw);
    if (!message) return message.error();
    if (const auto* wanted = std::get_if<upstream::Settings>(&*message)) return apply(*wanted);
    proto::match(
        *message,
        [&](const upstream::PointerMove& m) {
          input().move_to({m.x, m.y}, video().size());
          press(m.mask, m.clicks);
        },
        [&](const upstream::PointerMoveBy& m) {
          input().move_by({m.dx, m.dy});
          press(m.mask, m.clicks);
        },
        [&](const upstream::KeyDown& m) { input().key(m.keysym, true); },
        [&](const upstream::KeyUp& m) { input().key(m.keysym, false); },
        [&](const common::ReleaseKeys&) { input().release_keys(); },
        [&](const upstream::KeysHeld& m) {
          reports_held_keys_ = true;
          m.for_each([&](std::uint32_t keysym) { input().confirm_held(keysym); });
        },
        [&](const upstream::SetClipboard& m) { set_clipboard(m.data); },
        [&](const upstream::TextStart&) { clipboard().start(); },
        [&](const upstream::TextData& m) { append_to_clipboard(m.data); },
        [&](const upstream::TextEnd&) { clipboard().finish(); },
        [&](const upstream::ReadClipboard&) { clipboard_reply_owed_ = true; },
        [&](const upstream::RequestClipboard&) { outgoing_clipboard().offer(clipboard().text()); },
        [&](const upstream::FrameAck& m) { video().pacer().acknowledged(m.frame_id); },
        [&](const upstream::RequestKeyFrame&) { video().refresh(); },
        [&](const common::Pong& m) { pong(m.timestamp); },
        [&](const common::Resize& m) {
          if (m.display.empty() || m.display.view() == "primary") resize({m.width, m.height});
        },
        [&](const common::StartVideo&) { switch_video(true); },
        [&](const common::StopVideo&) { switch_video(false); },
        [&](const common::StartAudio&) { switch_sound(true); },
        [&](const common::StopAudio&) { switch_sound(false); });
    return {};
  }

  proto::Result<void> apply(const upstream::Settings& message) {
    const auto wanted = read_client_settings(message.json.view());
    if (!wanted) return proto::Error{proto::Cause::invalid_value, upstream::Settings::name, "json"};
    if (usual_codec() == Codec::h264) {
      codec_ = wanted->codec.value_or(codec_);
    } else if (wanted->codec == Codec::h264) {
      log::info("sending JPEG: {}", codecs::H264Encoder::absence());
    }
    framerate_ = wanted->framerate.value_or(framerate_);
    video().configure(codec_, framerate_);
    if (wanted->screen) resize(*wanted->screen);
    if (!video_switched_) switch_video(true);
    return {};
  }

  void press(std::uint8_t mask, std::uint32_t clicks) {
    const auto effect = mask_.apply(mask, clicks);
    input().set_buttons(effect.buttons);
    input().scroll(effect.scroll);
  }

  void switch_video(bool on) {
    on ? video().start() : video().stop();
    video_switched_ = video_reply_owed_ = true;
  }

  void switch_sound(bool on) {
    play_sound(on);
    sound_reply_owed_ = true;
  }

  void on_tick() override {
    if (reports_held_keys_) input().release_keys(Clock::now() - held_key_patience);
  }

  void send_replies() override {
    if (std::exchange(video_reply_owed_, false)) {
      video().running() ? send(upstream::VideoStarted{}) : send(upstream::VideoStopped{});
    }
    if (std::exchange(sound_reply_owed_, false)) {
      if (!has_sound()) {
        send(upstream::AudioDisabled{});
      } else {
        playing_sound() ? send(upstream::AudioStarted{}) : send(upstream::AudioStopped{});
      }
    }
    if (std::exchange(clipboard_reply_owed_, false)) {
      send(upstream::ClipboardReply{"cr"});
      const auto text = clipboard().text();
      outgoing_clipboard().offer(text ? text : std::make_shared<const std::string>());
    }
  }

  void send_common(const CommonMessage& message) override {
    std::visit([this](const auto& alternative) { send(alternative); }, message);
  }

  void send_size(proto::Size size) override {
    send_json<upstream::Notice>(R"({{"type":"stream_resolution","width":{},"height":{}}})",
                                size.width, size.height);
  }

  void send_config(std::string_view json) override {
    send_json<upstream::System>(R"({{"action":"ui_config","data":{}}})", json);
  }

  void send_picture(const EncodedFrame& frame, const EncodedFrame::Part& part) override {
    const auto y = static_cast<std::uint16_t>(part.area.y);
    if (frame.codec == Codec::jpeg) {
      return send(upstream::JpegStripe{video().frame_id(), y, frame.bytes_of(part)});
    }
    send(upstream::H264Stripe{
        .frame_type = frame.key_frame ? upstream::H264Stripe::key_frame_type : std::uint8_t{0},
        .frame_id = video().frame_id(),
        .y = y,
        .width = static_cast<std::uint16_t>(part.area.width),
        .height = static_cast<std::uint16_t>(part.area.height),
        .annex_b = frame.bytes_of(part)});
  }

  void send_sound(const Sound::Packet& packet) override { send(upstream::Audio{packet.opus}); }

  void send_cursor(const screen::Cursor& cursor, proto::Point position, bool new_shape) override {
    if (new_shape) {
      send_json<common::Cursor>(
          R"({{"curdata":"{}","width":{},"height":{},"hotx":{},"hoty":{},"handle":{}}})",
          cursor_png(cursor), cursor.size.width, cursor.size.height, cursor.hotspot.x,
          cursor.hotspot.y, cursor.size.empty() ? 0 : ++cursor_handle_);
    }
    // Upstream's client takes a cursor message without an image for a hidden cursor.
    send_json<upstream::Notice>(R"({{"type":"pointer","x":{},"y":{}}})", position.x, position.y);
  }

  void send_latency(std::uint32_t milliseconds) override {
    send_json<upstream::System>(R"({{"action":"latency","data":{}}})", milliseconds);
  }

  upstream::Server session_;
  upstream::ButtonMask mask_;
  Codec codec_ = usual_codec();
  int framerate_ = settings().framerate;
  std::uint64_t cursor_handle_ = 0;
  bool video_switched_ = false;
  bool reports_held_keys_ = false;
  bool video_reply_owed_ = false;
  bool sound_reply_owed_ = false;
  bool clipboard_reply_owed_ = false;
};

}  // namespace

std::unique_ptr<Viewer> make_upstream_viewer(Shared& shared, Link& link) {
  return std::make_unique<UpstreamViewer>(shared, link);
}

}  // namespace deskproto::server::selkies
