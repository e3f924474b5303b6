#include "reference_server/protocols/rfb/viewer.hpp"

#include <utility>

#include "proto/adapters/openssl.hpp"
#include "proto/rfb/update_writer.hpp"
#include "support/explain.hpp"
#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::server::rfb {
namespace {

using namespace std::chrono_literals;
using proto::rfb::Encoding;

}  // namespace

Viewer::Viewer(Frontend& frontend, std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
               std::vector<proto::rfb::Security> security)
    : frontend_{frontend},
      services_{frontend.services()},
      security_{std::move(security)},
      link_{std::move(stream), frontend.tally(), session_config(),
            [this] { leave_timer_.start(0s, [this] { leave_desktop(); }); }},
      gate_{services_, link_, std::move(ticket), [this] { frontend_.remove(*this); }},
      leave_timer_{services_.loop} {
  log::info("{}: connected", link_.name());
  link_.stream().start(*this);
  link_.flush();
}

Viewer::~Viewer() { leave_desktop(); }

/// A connection can take seconds to close, and its keys must not stay down meanwhile.
void Viewer::leave_desktop() {
  sound_.reset();
  updates_.reset();
  input_.reset();
  gate_.leave();
}

proto::rfb::ServerConfig Viewer::session_config() {
  static proto::adapters::OpenSslDes des;
  const Settings& settings = frontend_.settings();
  proto::rfb::ServerConfig config{.security = security_,
                                  .password = settings.password,
                                  .des = &des,
                                  .hold_logins = true,
                                  .desktop_name = services_.settings.desktop_name,
                                  .extensions = proto::rfb::presenter_extensions,
                                  .inflater = &inflater_,
                                  .limits = {.clipboard_bytes = services_.settings.clipboard_limit},
                                  .view_password = settings.view_password};
  if (services_.sound != nullptr) {
    config.extensions.insert(Encoding::replit_audio);
    config.extensions.insert(Encoding::qemu_audio);
  }
  if (!services_.desktop.capabilities().clipboard) {
    config.extensions = config.extensions - proto::rfb::EncodingSet{Encoding::extended_clipboard};
  }
  random_bytes(config.challenge);
  return config;
}

void Viewer::disconnect(std::string_view reason) {
  log::info("{}: disconnecting: {}", link_.name(), reason);
  link_.close();
}

void Viewer::on_data(proto::Bytes bytes) {
  proto::rfb::Server& session = link_.session();
  if (!logged_in()) session.set_initial_size(services_.desktop.size());
  const Clock::time_point now = Clock::now();
  for (const proto::rfb::Event& event : session.receive(bytes)) {
    link_.flush();
    if (!link_.closing()) logged_in() ? handle(event, now) : log_in(event);
  }
  if (session.error().cause == proto::Cause::refused) return disconnect("the login was refused");
  if (session.error()) return link_.reject(explain(session.error()));
  link_.flush();
  pump();
  if (input_) input_->seat().regulate_reading();
}

void Viewer::log_in(const proto::rfb::Event& event) {
  if (const auto* start = std::get_if<proto::rfb::StartTls>(&event)) {
    link_.stream().start_tls(frontend_.settings().channels->open(start->security), [this] {
      link_.session().tls_established();
      on_data({});
    });
  } else if (const auto* attempt = std::get_if<proto::rfb::LoginAttempt>(&event)) {
    is_guest = attempt->view_only;
    judge(attempt->correct);
  } else if (const auto* init = std::get_if<proto::rfb::ClientInit>(&event)) {
    begin(init->shared);
  }
}

void Viewer::judge(bool correct) {
  using enum core::LoginGate::Verdict;
  gate_.judge(correct, "wrong password", [this](core::LoginGate::Verdict verdict) {
    link_.session().conclude_login(verdict == accepted, verdict == wrong
                                                            ? "Wrong password"
                                                            : "Too many attempts; try again later");
    on_data({});
  });
}

void Viewer::begin(bool shared) {
  // An update of the whole screen, of which TLS makes a copy.
  const std::size_t update = proto::rfb::UpdateWriter::room_for(services_.desktop.size().area());
  if (!gate_.admit(link_.stream().encrypted() ? 2 * update : update, "rfb", is_guest, tab)) return;
  if (!shared && !frontend_.settings().always_shared && link_.rights == core::Rights::full)
    frontend_.evict_all_but(*this);
  input_.emplace(services_, link_);
  updates_.emplace(services_, frontend_.encoders(), link_, *input_);
  if (services_.sound != nullptr) sound_.emplace(*services_.sound, [this] { send_sound(); });
}

void Viewer::handle(const proto::rfb::Event& event, Clock::time_point now) {
  updates_->receive(event, now);
  if (!sound_) return;
  if (const proto::Result<void> status = sound_->receive(event); !status) {
    link_.reject(explain(status.error()));
  }
}

void Viewer::pump() {
  if (!logged_in() || link_.closing()) return;
  send_sound();
  updates_->pump();
}

void Viewer::send_sound() {
  if (!sound_) return;
  while (!link_.closing() && link_.stream().unsent() < core::SoundFeed::most_unsent_bytes) {
    const auto message = sound_->next();
    if (!message) break;
    std::visit([this](const auto& alternative) { link_.send(alternative); }, *message);
  }
  link_.tally().dropped_sound += sound_->take_dropped();
  updates_->keep_updates_short(sound_->playing());
}

void Viewer::on_drained() {
  link_.on_drained();
  pump();
  if (input_) input_->seat().regulate_reading();
}

void Viewer::on_closed(std::string_view reason) {
  log::info("{}: disconnected{}{}", link_.name(), reason.empty() ? "" : ": ", reason);
  frontend_.remove(*this);
}

}  // namespace deskproto::server::rfb
