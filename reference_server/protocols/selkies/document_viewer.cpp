#include "reference_server/protocols/selkies/document_viewer.hpp"

#include <fmt/format.h>

#include <iterator>

#include "reference_server/protocols/selkies/cursor_png.hpp"

namespace deskproto::server::selkies {

namespace common = proto::selkies;
namespace document = proto::selkies::document;

DocumentViewer::DocumentViewer(Shared& shared, Link& link, Codec codec)
    : Viewer{shared, link, codec}, session_{{.limits = {settings().clipboard_limit}}} {}

void DocumentViewer::describe_stream(std::string_view encoder) {
  send(document::Framerate{static_cast<std::uint32_t>(settings().framerate)});
  send(document::Encoder{encoder});
}

void DocumentViewer::greet() {
  video().start();
  send_size(*video().take_size());
  describe_stream("jpeg");
  play_sound(true);
}

proto::Result<void> DocumentViewer::receive(common::RawMessage raw) {
  const auto message = session_.receive(raw);
  if (!message) return message.error();
  proto::match(
      *message,
      [&](const document::PointerMove& m) { input().move_to({m.x, m.y}, video().size()); },
      [&](const document::PointerMoveBy& m) { input().move_by({m.dx, m.dy}); },
      [&](const document::Button& m) { input().set_button(m.button, m.pressed); },
      [&](const document::Wheel& m) { input().scroll(wheel_.clicks(m)); },
      [&](const document::Key& m) { input().key(m.keysym, m.pressed); },
      [&](const common::ReleaseKeys&) { input().release_keys(); },
      [&](const document::SetClipboard& m) { set_clipboard(m.data); },
      [&](const common::ClipboardStart& m) {
        incoming_text_ = m.mime_type.view().starts_with("text/plain");
        clipboard().start();
      },
      [&](const common::ClipboardData& m) {
        if (incoming_text_) append_to_clipboard(m.data);
      },
      [&](const common::ClipboardFinish&) {
        if (incoming_text_) clipboard().finish();
      },
      [&](const common::Pong& m) { pong(m.timestamp); },
      [&](const document::Request& m) {
        if (m.action == document::Action::full_refresh) video().refresh();
        if (m.action == document::Action::stats) request_statistics();
      },
      [&](const common::Resize& m) { resize({m.width, m.height}); },
      [&](const common::StartVideo&) { video().start(); },
      [&](const common::StopVideo&) { video().stop(); },
      [&](const common::StartAudio&) { play_sound(true); },
      [&](const common::StopAudio&) { play_sound(false); });
  return {};
}

void DocumentViewer::send_common(const CommonMessage& message) {
  std::visit([this](const auto& alternative) { send(alternative); }, message);
}

void DocumentViewer::send_size(proto::Size size) {
  send(document::Resolution{static_cast<std::uint16_t>(size.width),
                            static_cast<std::uint16_t>(size.height)});
}

void DocumentViewer::send_config(std::string_view json) { send(document::UiConfig{json}); }

void DocumentViewer::send_picture(const EncodedFrame& frame, const EncodedFrame::Part& part) {
  send(document::Stripe{static_cast<std::uint32_t>(part.area.y),
                        static_cast<std::uint32_t>(part.area.height), frame.bytes_of(part)});
}

void DocumentViewer::send_sound(const Sound::Packet& packet) { send(document::Audio{packet.opus}); }

void DocumentViewer::send_cursor(const screen::Cursor& cursor, proto::Point position,
                                 bool new_shape) {
  const bool visible = !cursor.size.empty();
  fmt::memory_buffer json;
  fmt::format_to(std::back_inserter(json), R"({{"x":{},"y":{},"visible":{})", position.x,
                 position.y, visible);
  if (new_shape && visible) {
    fmt::format_to(std::back_inserter(json), R"(,"image":"{}","hotspot_x":{},"hotspot_y":{})",
                   cursor_png(cursor), cursor.hotspot.x, cursor.hotspot.y);
  }
  json.push_back('}');
  send(common::Cursor{std::string_view{json.data(), json.size()}});
}

void DocumentViewer::send_latency(std::uint32_t milliseconds) {
  send(document::Latency{milliseconds});
}

void DocumentViewer::send_bitrate(std::uint32_t kbps) { send(document::Bitrate{kbps}); }

std::unique_ptr<Viewer> make_document_viewer(Shared& shared, Link& link) {
  return std::make_unique<DocumentViewer>(shared, link, Codec::jpeg);
}

}  // namespace deskproto::server::selkies
