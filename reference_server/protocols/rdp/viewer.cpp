#include "reference_server/protocols/rdp/viewer.hpp"

#include <array>
#include <span>
#include <utility>

#include "proto/rdp/channels/graphics.hpp"
#include "support/log.hpp"
#include "support/nla.hpp"

namespace deskproto::server::rdp {
namespace {

using namespace std::chrono_literals;
using proto::rdp::ClientInfo;
using proto::rdp::Event;

namespace clipboard = proto::rdp::clipboard;
namespace display_control = proto::rdp::display_control;

constexpr std::array dynamic_channels{proto::rdp::graphics::channel_name,
                                      display_control::channel_name,
                                      proto::rdpsnd::dynamic_channel_name};

proto::rdp::ServerConfig session_config(const Settings& settings, bool has_sound) {
  return {.password = settings.password ? proto::Text{*settings.password} : proto::Text{},
          .check_password = settings.password.has_value(),
          .hold_logins = true,
          .nla = new_nla_config(),
          .dynamic_channels = std::span{dynamic_channels}.first(has_sound ? 3 : 2),
          .fast_path_output = true,
          .screen_copy = true,
          .graphics_pipeline = true,
          .view_password = settings.view_password};
}

/// A request for NLA must list TLS too, so a client that takes nothing else just leaves.
bool was_denied_nla(const proto::rdp::Conversation& conversation) {
  return (conversation.requested_protocols() & proto::rdp::protocol::nla) != 0 &&
         conversation.encryption() != proto::rdp::Encryption::nla;
}

}  // namespace

Viewer::Viewer(Frontend& frontend, std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket)
    : frontend_{frontend},
      services_{frontend.services_},
      link_{std::move(stream), frontend.tally(),
            session_config(frontend.settings_, services_.sound != nullptr),
            [this] { timer_.start(0s, [this] { leave_desktop(); }); }},
      gate_{services_, link_, std::move(ticket), [this] { frontend_.remove(*this); }},
      timer_{services_.loop},
      channel_timer_{services_.loop} {
  log::info("{}: connected over RDP", link_.name());
  link_.stream().start(*this);
}

/// A connection can take seconds to close, and its keys must not stay down meanwhile.
void Viewer::leave_desktop() {
  sound_.reset();
  display_.reset();
  clipboard_.reset();
  input_.reset();
  presenter_.reset();
  gate_.leave();
}

void Viewer::on_data(proto::Bytes bytes) {
  proto::rdp::Server& session = link_.session();
  if (session.error() && timer_.running()) return;
  if (!presenter_) static_cast<void>(session.resize(services_.desktop.size()));
  for (const Event& event : session.receive(bytes)) {
    link_.flush();
    if (!link_.closing()) presenter_ ? handle(event) : log_in(event);
  }
  if (session.error()) return end(session.error());
  if (link_.conversation().disconnected()) return link_.close();
  link_.flush();
  pump();
  regulate_reading();
}

void Viewer::log_in(const Event& event) {
  proto::match(
      event,
      [&](const proto::rdp::StartTls& /*notice*/) {
        link_.stream().start_tls(frontend_.settings_.tls->open(), [this] {
          link_.session().tls_established(frontend_.settings_.tls->public_key());
          on_data({});
        });
      },
      [&](const proto::rdp::ConnectInitial& wishes) {
        promises_pipeline_ = wishes.graphics_pipeline;
      },
      // A client cannot join a channel before it has our answer to this.
      [&](const proto::rdp::AttachUserRequest& /*request*/) { attached_ = Clock::now(); },
      [&](const proto::rdp::ChannelJoinRequest& /*request*/) {
        if (attached_) round_trip_ = Clock::now() - *std::exchange(attached_, std::nullopt);
      },
      [&](const ClientInfo& info) {
        lacks_password_ = info.password.empty();
        wants_sound_ = (info.flags & (info.no_sound | info.sound_stays_at_server)) == 0;
      },
      [&](const proto::rdp::LoginAttempt& attempt) {
        is_guest_ = attempt.view_only;
        judge(attempt.correct);
      },
      [&](const proto::rdp::Activated& /*notice*/) {
        if (begin()) handle(event);
      });
}

void Viewer::judge(bool correct) {
  const std::string_view fault =
      lacks_password_ ? "no password; there is no login screen, so give it to the client"
                      : "wrong password";
  gate_.judge(correct, fault, [this](core::LoginGate::Verdict verdict) {
    link_.session().conclude_login(verdict == core::LoginGate::Verdict::accepted);
    on_data({});
  });
}

bool Viewer::begin() {
  // A batch of the whole screen, in a vector that has just doubled.
  const std::size_t memory = 2 * sizeof(proto::Pixel) * services_.desktop.size().area();
  if (!gate_.admit(memory, "rdp", is_guest_)) return false;
  presenter_.emplace(services_, link_, promises_pipeline_, round_trip_);
  input_.emplace(services_, link_);
  if (!is_guest_ && link_.has_channel(clipboard::channel_name) &&
      services_.desktop.capabilities().clipboard) {
    clipboard_.emplace(services_, link_, input_->seat());
  }
  channel_timer_.start(3s, [this] { pump(); });
  return true;
}

void Viewer::open_channels() {
  if (!display_ && link_.has_channel(display_control::channel_name) &&
      input_->seat().may_resize()) {
    display_.emplace(services_.desktop, link_, input_->seat());
  }
  if (sound_ && !link_.has_channel(sound_channel_)) sound_.reset();
  if (sound_ || services_.sound == nullptr || !wants_sound_) return;
  if (link_.conversation().opening_channels() && channel_timer_.running()) return;
  for (const std::string_view name :
       {proto::rdpsnd::dynamic_channel_name, proto::rdpsnd::channel_name}) {
    if (!link_.has_channel(name)) continue;
    log::debug("{}: sound goes over {}", link_.name(), name);
    sound_channel_ = name;
    sound_.emplace(*services_.sound, link_.name(), [this] { pump(); });
    if (round_trip_ >= std::chrono::milliseconds{SoundChannel::far_round_trip})
      sound_->expect_far_link();
    return;
  }
}

void Viewer::handle(const Event& event) {
  input_->receive(event);
  presenter_->receive(event);
  if (const auto* data = std::get_if<proto::rdp::ChannelData>(&event)) route(*data);
}

void Viewer::route(const proto::rdp::ChannelData& data) {
  const std::string_view name = data.channel_name.view();
  if (clipboard_ && name == clipboard::channel_name) clipboard_->receive(data.payload);
  if (display_ && name == display_control::channel_name) display_->receive(data.payload);
  if (!sound_ || name != sound_channel_) return;
  if (const auto message = sound_joiner_.add(data.payload)) sound_->receive(*message);
}

void Viewer::end(const proto::Error& error) {
  if (error.cause != proto::Cause::refused) return link_.reject(explain(error));
  if (error.message == proto::rdp::ConnectionRequest::name) {
    return link_.reject(was_denied_nla(link_.conversation())
                            ? "the client insists on NLA, which needs a password; let it use TLS"
                            : "the client does not offer TLS, which is required");
  }
  log::info("{}: disconnecting: the login was refused", link_.name());
  // The client has been told to leave. It may write first, which must not fail before it knows why.
  link_.flush();
  timer_.start(10s, [this] { link_.close(); });
}

/// Sound goes first, and leaves the socket too full for pictures until it has caught up.
void Viewer::pump() {
  if (!presenter_) return;
  open_channels();
  while (sound_ && link_.clear(core::SoundFeed::most_unsent_bytes)) {
    const auto message = sound_->next();
    if (!message) break;
    link_.send_on(sound_channel_, *message);
  }
  if (sound_) link_.tally().dropped_sound += sound_->take_dropped();
  if (clipboard_) clipboard_->pump();
  presenter_->pump();
}

void Viewer::regulate_reading() {
  input_ ? input_->seat().regulate_reading() : link_.pause_reading(false);
}

void Viewer::on_drained() {
  pump();
  regulate_reading();
}

void Viewer::on_closed(std::string_view reason) {
  if (link_.conversation().stage() == proto::rdp::Stage::tls_handshake && !link_.closing()) {
    log::warn("{}: no RDP connection: {}{}", link_.name(), reason,
              was_denied_nla(link_.conversation())
                  ? "; the client may insist on NLA, which needs a password; let it use TLS"
                  : "");
  } else {
    log::info("{}: disconnected{}{}", link_.name(), reason.empty() ? "" : ": ", reason);
  }
  frontend_.remove(*this);
}

}  // namespace deskproto::server::rdp
