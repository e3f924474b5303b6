#include "conformance/protocols/rdp/link.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "conformance/errors.hpp"
#include "conformance/protocols/rdp/recording.hpp"
#include "proto/rdp/channels/graphics.hpp"
#include "proto/rdp/client.hpp"
#include "proto/rdpsnd/messages.hpp"
#include "support/explain.hpp"
#include "support/nla.hpp"
#include "support/printable.hpp"

namespace deskproto::rdp {

namespace rdp = proto::rdp;

namespace {

/// Windows keeps the sound channel shut unless the client also asks for the one for devices.
std::vector<std::string_view> static_channels(const Target& target) {
  std::vector<std::string_view> names{"rdpdr"};
  if (target.sound_channel != "dynamic") names.push_back(proto::rdpsnd::channel_name);
  if (target.sound_channel != "static") names.push_back(rdp::dynamic_carrier);
  // weston 14 drops a client that has no clipboard channel.
  names.emplace_back("cliprdr");
  return names;
}

/// gnome-remote-desktop drops a client without the graphics pipeline.
std::vector<std::string_view> dynamic_channels(const Target& target) {
  if (target.sound_channel == "static") return {};
  if (target.sound_channel.empty()) return {proto::rdpsnd::dynamic_channel_name};
  return {proto::rdpsnd::dynamic_channel_name, rdp::graphics::channel_name};
}

constexpr std::size_t opening_bytes = 32;

/// The bytes, with zeros in place of the password.
std::vector<std::uint8_t> without_password(std::vector<std::uint8_t> blanked,
                                           const std::string& password) {
  std::vector<std::uint8_t> buffer(2 * password.size());
  blank_out(blanked, *rdp::to_utf16(proto::Text{password}, buffer));
  return blanked;
}

}  // namespace

struct Link::Session {
  explicit Session(const Target& target)
      : statics{static_channels(target)},
        dynamics{dynamic_channels(target)},
        client{{.username = proto::Text{target.username.empty() ? std::string_view{"deskproto"}
                                                                : target.username},
                .password = target.password ? proto::Text{*target.password} : proto::Text{},
                .channels = statics,
                .size = {640, 480},
                .allow_unencrypted = !target.password || target.insecure,
                .client_name = "deskproto",
                .ignores_pictures = true,
                .nla = target.password ? new_nla_config() : rdp::NlaConfig{},
                .dynamic_channels = dynamics,
                .graphics_pipeline = target.sound_channel == "dynamic"}} {}

  std::vector<std::string_view> statics;
  std::vector<std::string_view> dynamics;
  rdp::Client client;
  rdp::ChannelJoiner<> joiner;
  NlaFilter sent, received;
  std::string_view sound_channel;  ///< The one on which the server has spoken first.
  bool has_advertised = false;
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
  // Some servers answer a wrong password by hanging up.
  if (error.cause == proto::Cause::refused
          ? error.message == rdp::CredSsp::name
          : closed() && session_->client.conversation().stage() == rdp::Stage::nla) {
    throw Refused{
        fmt::format("{} refused the login (NLA); check the password and --username", url)};
  }
  const bool negotiating = error.message == rdp::ConnectionConfirm::name;
  if (error.cause == proto::Cause::not_negotiated && negotiating) {
    throw Unsupported{fmt::format(
        "{} has no TLS, so the password would go in clear; give --insecure to send it", url)};
  }
  if (error.cause == proto::Cause::unsupported ||
      (error.cause == proto::Cause::refused && negotiating)) {
    throw Unsupported{fmt::format(
        "cannot log in to {} ({}: {}); {}", url, error.message, error.field,
        target_.password ? "let it take TLS, or NLA with NTLM" : "NLA needs --password-file")};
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
        fmt::format("{} turned this tool's capabilities down ({}); see the server's log, or try "
                    "--sound-channel dynamic",
                    url, describe_silence())};
  }
  throw Fault{"the rest of the connection sequence", describe_silence()};
}

std::string Link::summary() const {
  return fmt::format("{}, {}x{}",
                     stream_->encrypted() ? name_of(session_->client.conversation().encryption())
                                          : "no encryption",
                     size_.width, size_.height);
}

void Link::flush() {
  rdp::Client& client = session_->client;
  if (client.pending_output().empty()) return;
  const proto::Bytes output = client.pending_output();
  const bool logs_in = client.conversation().stage() == rdp::Stage::licensing && target_.password;
  const std::vector<std::uint8_t> recorded = session_->sent.pass(output);
  write_secret(output, logs_in ? without_password(recorded, *target_.password) : recorded);
  client.consume_output(client.pending_output().size());
}

/// What the session does not take at the moment, such as input during a resize, is dropped.
template <class M>
void Link::send(const M& message) {
  if (ended()) return;
  flush();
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
  const std::string_view name =
      session_->sound_channel.empty() ? proto::rdpsnd::channel_name : session_->sound_channel;
  send(rdp::ChannelMessage{conversation.channel_id(name), message});
}

/// No frame is acknowledged, so a server soon stops sending them.
void Link::open_graphics() {
  const std::uint16_t channel =
      session_->client.conversation().channel_id(rdp::graphics::channel_name);
  if (channel == 0 || std::exchange(session_->has_advertised, true)) return;
  const std::array<rdp::graphics::CapabilitySet, 1> sets{};
  send(rdp::ChannelMessage{channel, engine::bytes_of(rdp::graphics::CapsAdvertise{sets})});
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
  note_received(session_->received.pass(bytes));
  if (ended()) return;
  if (opening_.empty()) opening_ = proto::as_text(proto::up_to(bytes, opening_bytes));
  bool wants_tls = false;
  for (const rdp::Event& event : session_->client.receive(bytes)) {
    wants_tls |= std::holds_alternative<rdp::StartTls>(event);
    on_event(event);
  }
  if (const proto::Error& error = session_->client.error()) return end(explain(error));
  flush();
  open_graphics();
  if (wants_tls) start_tls();
}

void Link::start_tls() {
  std::unique_ptr<Channel> channel = target_.channels->tls()->open();
  const Channel& tls = *channel;
  stream_->start_tls(std::move(channel), [this, &tls] {
    record_plain_start(*transcript_);
    session_->sent.start();
    session_->received.start();
    session_->client.tls_established(tls.peer_public_key());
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
    for (const std::string_view name :
         {proto::rdpsnd::channel_name, proto::rdpsnd::dynamic_channel_name}) {
      if (session_->sound_channel.empty() && data->channel_name.view() == name)
        session_->sound_channel = name;
    }
    if (data->channel_name.view() != session_->sound_channel) return;
    if (const proto::Result<proto::Bytes> whole = session_->joiner.add(data->payload)) {
      on_sound(*whole);
    } else if (!whole.need_more()) {
      end(explain(whole.error()));
    }
  }
}

void Link::on_closed(std::string_view reason) { note_closed(reason, complaint_); }

}  // namespace deskproto::rdp
