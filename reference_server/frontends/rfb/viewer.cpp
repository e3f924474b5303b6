#include "reference_server/frontends/rfb/viewer.hpp"

#include <utility>

#include "proto/adapters/openssl.hpp"
#include "proto/rfb/update_writer.hpp"
#include "support/explain.hpp"
#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::vnc {
namespace {

using namespace std::chrono_literals;
using rfb::Encoding;

/// Sound that has been handed to the stream can no longer be dropped when it grows stale.
constexpr std::size_t most_unsent_sound = 4096;

}  // namespace

Viewer::Viewer(Frontend& frontend, std::unique_ptr<Stream> stream, std::unique_ptr<Ticket> ticket,
               std::vector<rfb::Security> security)
    : frontend_{frontend},
      services_{frontend.services()},
      ticket_{std::move(ticket)},
      security_{std::move(security)},
      link_{std::move(stream), frontend.tally(), session_config(),
            [this] { timer_.start(0s, [this] { leave_desktop(); }); }},
      timer_{services_.loop} {
  log::info("{}: connected", link_.name());
  ticket_->on_dropped([this](std::string_view reason) {
    log::info("{}: dropped: {}", link_.name(), reason);
    if (!link_.closing()) ++link_.tally().refused_unfinished;
    frontend_.remove(*this);
  });
  link_.stream().start(*this);
  link_.flush();
}

Viewer::~Viewer() { leave_desktop(); }

/// A connection can take seconds to close, and its keys must not stay down meanwhile.
void Viewer::leave_desktop() {
  sound_.reset();
  updates_.reset();
  input_.reset();
}

rfb::ServerConfig Viewer::session_config() {
  static proto::adapters::OpenSslDes des;
  const Settings& settings = frontend_.settings();
  rfb::ServerConfig config{.security = security_,
                           .password = settings.password,
                           .des = &des,
                           .hold_logins = true,
                           .desktop_name = settings.desktop_name,
                           .extensions = rfb::presenter_extensions,
                           .inflater = &inflater_,
                           .limits = {.clipboard_bytes = settings.clipboard_limit}};
  if (services_.sound != nullptr) {
    config.extensions.insert(Encoding::replit_audio);
    config.extensions.insert(Encoding::qemu_audio);
  }
  random_bytes(config.challenge);
  return config;
}

void Viewer::disconnect(std::string_view reason) {
  log::info("{}: disconnecting: {}", link_.name(), reason);
  link_.close();
}

void Viewer::on_data(proto::Bytes bytes) {
  rfb::Server& session = link_.session();
  if (!logged_in()) session.set_initial_size(services_.desktop.size());
  const Clock::time_point now = Clock::now();
  for (const rfb::Event& event : session.receive(bytes)) {
    link_.flush();
    if (!link_.closing()) logged_in() ? handle(event, now) : log_in(event);
  }
  if (session.error().cause == proto::Cause::refused) return disconnect("the login was refused");
  if (session.error()) return link_.reject(explain(session.error()));
  link_.flush();
  pump();
  regulate_reading();
}

void Viewer::log_in(const rfb::Event& event) {
  if (const auto* start = std::get_if<rfb::StartTls>(&event)) {
    link_.stream().start_tls(frontend_.settings().channels->open(start->security), [this] {
      link_.session().tls_established();
      on_data({});
    });
  } else if (const auto* attempt = std::get_if<rfb::LoginAttempt>(&event)) {
    judge(attempt->correct);
  } else if (const auto* init = std::get_if<rfb::ClientInit>(&event)) {
    begin(init->shared);
  }
}

void Viewer::judge(bool correct) {
  const auto delay = services_.throttle.record(link_.stream().peer(), correct);
  if (!delay || !correct) ++link_.tally().refused_login;
  if (!delay) {
    log::warn("{}: too many login attempts", link_.name());
    return link_.session().conclude_login(false, "Too many attempts; try again later");
  }
  if (!correct) log::warn("{}: wrong password", link_.name());
  timer_.start(*delay, [this, correct] {
    link_.session().conclude_login(correct, "Wrong password");
    on_data({});
  });
}

void Viewer::begin(bool shared) {
  const Settings& settings = frontend_.settings();
  // An update of the whole screen, of which TLS makes a copy.
  const std::size_t update = rfb::UpdateWriter::room_for(services_.desktop.size().area());
  if (!link_.admit(*ticket_, link_.stream().encrypted() ? 2 * update : update)) return;
  log::info("{}: logged in", link_.name());
  if (!shared && !settings.always_shared && !settings.view_only) frontend_.evict_all_but(*this);
  input_.emplace(services_, settings, link_);
  updates_.emplace(services_, frontend_.encoders(), settings, link_, *input_);
  if (services_.sound != nullptr) sound_.emplace(*services_.sound, [this] { send_sound(); });
}

void Viewer::handle(const rfb::Event& event, Clock::time_point now) {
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
  while (!link_.closing() && link_.stream().unsent() < most_unsent_sound) {
    const auto message = sound_->next();
    if (!message) break;
    std::visit([this](const auto& alternative) { link_.send(alternative); }, *message);
  }
  link_.tally().dropped_sound += sound_->take_dropped();
  updates_->keep_updates_short(sound_->playing());
}

void Viewer::regulate_reading() {
  if (!logged_in() || link_.closing()) return;
  const bool congested = input_->congested();
  link_.stream().pause_reading(congested || link_.flooded());
  if (congested) timer_.start(5ms, [this] { regulate_reading(); });
}

void Viewer::on_drained() {
  link_.on_drained();
  pump();
  regulate_reading();
}

void Viewer::on_closed(std::string_view reason) {
  log::info("{}: disconnected{}{}", link_.name(), reason.empty() ? "" : ": ", reason);
  frontend_.remove(*this);
}

}  // namespace deskproto::vnc
