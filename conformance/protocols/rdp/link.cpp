#include "conformance/protocols/rdp/link.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "conformance/errors.hpp"
#include "proto/rdp/client.hpp"
#include "proto/rdpsnd/messages.hpp"
#include "support/explain.hpp"
#include "support/printable.hpp"

namespace deskproto::rdp {

namespace rdp = proto::rdp;

namespace {

/// Windows keeps the sound channel shut unless the client also asks for the one for devices.
constexpr std::array<std::string_view, 2> wanted_channels{"rdpdr", proto::rdpsnd::channel_name};
constexpr std::size_t opening_bytes = 32;
constexpr std::array<std::uint8_t, 11> plain_request{3, 0, 0, 11, 6, rdp::ConnectionRequest::type};
constexpr std::array<std::uint8_t, 11> plain_confirm{3, 0, 0, 11, 6, rdp::ConnectionConfirm::type};

/// The bytes, with zeros in place of the password.
std::vector<std::uint8_t> without_password(proto::Bytes bytes, const std::string& password) {
  std::vector<std::uint8_t> blanked(bytes.begin(), bytes.end());
  std::vector<std::uint8_t> buffer(2 * password.size());
  blank_out(blanked, *rdp::to_utf16(proto::Text{password}, buffer));
  return blanked;
}

}  // namespace

void blank_out(std::vector<std::uint8_t>& bytes, proto::Bytes secret) {
  for (auto found = std::ranges::search(bytes, secret); !found.empty();
       found = std::ranges::search(found.end(), bytes.end(), secret.begin(), secret.end())) {
    std::ranges::fill(found, 0);
  }
}

void record_plain_start(engine::Transcript& transcript) {
  transcript.restart();
  transcript.add(proto::Side::client, plain_request);
  transcript.add(proto::Side::server, plain_confirm);
}

struct Link::Session {
  explicit Session(const Target& target)
      : client{{.username = proto::Text{target.username.empty() ? std::string_view{"deskproto"}
                                                                : target.username},
                .password = target.password ? proto::Text{*target.password} : proto::Text{},
                .channels = wanted_channels,
                .size = {640, 480},
                .allow_unencrypted = !target.password || target.insecure,
                .client_name = "deskproto",
                .ignores_pictures = true}} {}

  rdp::Client client;
  rdp::ChannelJoiner<> joiner;
};

Link::Link(engine::Context& context, const Target& target)
    : Peer{context, proto::Side::client},
      target_{target},
      session_{std::make_unique<Session>(target)} {
  stream_ = target.connect(context.loop);
  stream_->start(*this);
  flush();
}

Link::~Link() {
  if (activated_) send(rdp::Disconnect{});
  close();
  stream_.reset();
}

void Link::log_in() {
  if (!wait([this] { return activated_; }, target_.timeout)) throw_login_failure();
}

void Link::throw_login_failure() const {
  const proto::Error& error = session_->client.error();
  const std::string url = target_.url();
  if (error.cause == proto::Cause::refused && error.message == rdp::ErrorInfo::name) {
    throw Refused{fmt::format(
        "{} refused the login ({}); {}", url, error.field,
        target_.password ? "check the password and --username" : "give --password-file")};
  }
  const bool negotiating = error.message == rdp::ConnectionConfirm::name;
  if (error.cause == proto::Cause::not_negotiated && negotiating) {
    throw Unsupported{fmt::format(
        "{} has no TLS, so the password would go in clear; give --insecure to send it", url)};
  }
  if (error.cause == proto::Cause::unsupported ||
      (error.cause == proto::Cause::refused && negotiating)) {
    throw Unsupported{fmt::format("cannot log in to {} ({}: {}); let it take TLS without NLA", url,
                                  error.message, error.field)};
  }
  if (error.cause == proto::Cause::refused || (ended() && opening_.empty())) {
    throw Refused{fmt::format("{} refused the connection ({}); see the server's log", url,
                              describe_silence())};
  }
  if (describe_silence().find("not trusted") != std::string::npos) {
    throw Unsupported{
        fmt::format("{}: {}; give --ca-file, or --insecure", url, describe_silence())};
  }
  if (session_->client.conversation().stage() == rdp::Stage::confirm && !opening_.empty()) {
    throw Fault{"an X.224 Connection Confirm", fmt::format("\"{}\"", printable(opening_))};
  }
  // MS-RDPBCGR lets a server drop a client whose capabilities it does not like.
  if (closed() && session_->client.conversation().stage() == rdp::Stage::finalisation) {
    throw Unsupported{
        fmt::format("{} turned this tool's capabilities down ({}); see the server's log", url,
                    describe_silence())};
  }
  throw Fault{"the rest of the connection sequence", describe_silence()};
}

std::string Link::summary() const {
  return fmt::format("{}, {}x{}", stream_->encrypted() ? "TLS" : "no encryption", size_.width,
                     size_.height);
}

void Link::flush() {
  rdp::Client& client = session_->client;
  if (client.pending_output().empty()) return;
  const proto::Bytes output = client.pending_output();
  const bool logs_in = client.conversation().stage() == rdp::Stage::licensing && target_.password;
  logs_in ? write_secret(output, without_password(output, *target_.password)) : write(output);
  client.consume_output(client.pending_output().size());
}

/// What the session does not take at the moment, such as input during a resize, is dropped.
template <class M>
void Link::send(const M& message) {
  if (ended()) return;
  std::vector<std::uint8_t> buffer(256);
  auto written = session_->client.send(message, buffer);
  if (written.error().cause == proto::Cause::no_room) {
    buffer.resize(written.needed());
    written = session_->client.send(message, buffer);
  }
  if (written) write(*written);
}

void Link::send_sound(proto::Bytes message) {
  const rdp::Conversation& conversation = session_->client.conversation();
  send(rdp::ChannelMessage{conversation.channel_id(proto::rdpsnd::channel_name), message});
}

void Link::send_input(const rdp::Event& event) {
  const auto on_screen = [this](auto pointer) {
    pointer.x = static_cast<std::uint16_t>(std::min<int>(pointer.x, std::max(size_.width - 1, 0)));
    pointer.y = static_cast<std::uint16_t>(std::min<int>(pointer.y, std::max(size_.height - 1, 0)));
    return pointer;
  };
  proto::match(
      event, [&](const rdp::KeyEvent& key) { send(key); },
      [&](const rdp::UnicodeEvent& key) { send(key); },
      [&](const rdp::LockKeys& locks) { send(locks); },
      [&](const rdp::PointerEvent& pointer) { send(on_screen(pointer)); },
      [&](const rdp::ExtendedPointerEvent& pointer) { send(on_screen(pointer)); });
}

void Link::on_data(proto::Bytes bytes) {
  note_received(bytes);
  if (ended()) return;
  if (opening_.empty()) opening_ = proto::as_text(proto::up_to(bytes, opening_bytes));
  bool wants_tls = false;
  for (const rdp::Event& event : session_->client.receive(bytes)) {
    wants_tls |= std::holds_alternative<rdp::StartTls>(event);
    on_event(event);
  }
  if (const proto::Error& error = session_->client.error()) return end(explain(error));
  flush();
  if (wants_tls) start_tls();
}

void Link::start_tls() {
  stream_->start_tls(target_.channels->tls()->open(), [this] {
    record_plain_start(*transcript_);
    session_->client.tls_established();
    flush();
  });
}

void Link::on_event(const rdp::Event& event) {
  if (const auto* activated = std::get_if<rdp::Activated>(&event)) {
    activated_ = true;
    size_ = activated->size;
  } else if (const auto* info = std::get_if<rdp::ErrorInfo>(&event)) {
    if (info->code == rdp::ErrorCode::none) return;
    complaint_ = fmt::format(" (error {:#x} {})", static_cast<std::uint32_t>(info->code),
                             name_of(info->code));
  } else if (std::holds_alternative<rdp::Disconnect>(event)) {
    end("the server disconnected" + complaint_);
  } else if (const auto* data = std::get_if<rdp::ChannelData>(&event)) {
    if (data->channel_name.view() != proto::rdpsnd::channel_name) return;
    if (const proto::Result<proto::Bytes> whole = session_->joiner.add(data->payload)) {
      on_sound(*whole);
    } else if (!whole.need_more()) {
      end(explain(whole.error()));
    }
  }
}

void Link::on_closed(std::string_view reason) { note_closed(reason, complaint_); }

}  // namespace deskproto::rdp
