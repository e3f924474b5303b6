#include "reference_server/proxy/relay.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>
#include <vector>

namespace deskproto::server::proxy {
namespace {

using namespace proto::rfb;
namespace replit = proto::replit_audio;

constexpr EncodingSet audio_extensions{Encoding::replit_audio, Encoding::qemu_audio};
constexpr std::uint16_t until_last_rect = 0xFFFF;

constexpr const char* offers_none =
    "the VNC server has no password and the proxy is not on loopback; set one, or give "
    "--allow-open-access";

/// The proxy stores no pixels, so no size is too large for it.
constexpr Limits relay_limits{.framebuffer_side = 0xFFFF, .cursor_side = 0xFFFF};

bool can_follow(Security type) {
  using enum Security;
  constexpr std::array followed{none, vnc, tight, vencrypt, apple, plain};
  return std::ranges::find(followed, type) != followed.end();
}

/// Of the types that cannot be followed, those that cannot turn out to be None.
bool always_has_secret(Security type) {
  constexpr std::array rsa_aes_and_ms_logon{5U, 6U, 13U, 113U, 129U, 130U, 133U};
  return (uses_tls(type) && login_of(type) != Security::none) ||
         std::ranges::count(rsa_aes_and_ms_logon, static_cast<unsigned>(type)) > 0;
}

Security security_of(Security type) { return type; }
Security security_of(const Capability& login) {
  return login.code == tight_unix_login.code ? Security::plain : static_cast<Security>(login.code);
}

template <class Items, class Wanted>
auto filtered(const Items& items, Wanted wanted) {
  std::vector<typename Items::value_type> kept;
  std::copy_if(items.begin(), items.end(), std::back_inserter(kept), wanted);
  return kept;
}

}  // namespace

Relay::Relay(Sound* sound, bool demands_login)
    : sound_{sound},
      demands_login_{demands_login},
      observer_{{.limits = relay_limits}},
      editing_{sound != nullptr || demands_login} {}

void Relay::receive(Side from, proto::Bytes bytes) {
  if (finished()) return;
  server_spoke_ |= from == Side::server && !bytes.empty();
  lane(from).hold(bytes);
  if (editing_ || !logged_in_) follow(from, bytes);
  for (const Side side : {Side::client, Side::server}) {
    if (editing_ && observer_.error(side)) end({side, {}, observer_.error(side)});
    if (finished()) return;
    editing_ ? lane(side).pass(observer_.position(side)) : lane(side).pass_all();
  }
  if (owes_refusal_ && (stage() != Stage::client_version || observer_.error(Side::client))) {
    owes_refusal_ = false;
    refuse(stage(), Side::server, ending_->reason);
  }
  if (editing_ && stage() == Stage::refused)
    end({Side::server, "the VNC server refused the login"});
}

void Relay::follow(Side from, proto::Bytes bytes) {
  for (const Observation& seen : observer_.receive(from, bytes)) {
    if (editing_) {
      lane(seen.from).pass(seen.offset);
      edit_login(seen);
      if (sound_ != nullptr) edit_session(seen);
      if (finished()) return;
      lane(seen.from).pass(observer_.position(seen.from));
      if (seen.from == Side::server) add_sound();
    }
    logged_in_ |=
        observer_.unreadable() || (stage() >= Stage::client_init && stage() <= Stage::running);
    if (logged_in_ && sound_ == nullptr) {
      editing_ = false;
      return;
    }
  }
  // Such as a repeater, whose greeting is not RFB's.
  logged_in_ |= !editing_ && observer_.error(Side::server);
}

template <class Message>
void Relay::replace(const Observation& seen, const Message& message) {
  if (finished()) return;
  lane(seen.from).insert(message);
  lane(seen.from).drop(observer_.position(seen.from));
}

void Relay::edit_login(const Observation& seen) {
  proto::match(
      seen.event,
      [&](const SecurityDictated& m) {
        if (m.type == Security::invalid) return;
        offer<Security>(std::array{m.type}, m.stage);
      },
      [&](const SecurityTypes& m) {
        replace(seen, SecurityTypes{offer<Security>(m.types, m.stage)});
      },
      [&](const VeNCryptSubtypes& m) {
        replace(seen, VeNCryptSubtypes{offer<Security>(m.types, m.stage)});
      },
      [&](const TightLogins& m) {
        if (m.offered.empty() && demands_login_) refuse(m.stage, Side::server, offers_none);
        replace(seen, TightLogins{offer<Capability>(m.offered, m.stage)});
      },
      [&](const SecurityChoice& m) { check_choice(m.type); },
      [&](const VeNCryptChoice& m) { check_choice(m.type); },
      [&](const TightLoginChoice& m) { check_choice(security_of(Capability{m.code})); },
      [&](const Unreadable& m) {
        if (sound_ == nullptr && always_has_secret(m.security)) return;
        end({Side::client, "the proxy cannot follow this login"});
      });
}

bool Relay::keeps(Security type) const {
  return can_follow(type) || (sound_ == nullptr && always_has_secret(type));
}

/// What the viewer may choose from. Ends the relay if the server's offer will not do.
template <class Item, class Types>
std::vector<Item> Relay::offer(const Types& types, Stage at) {
  auto kept = filtered(types, [this](const Item& item) { return keeps(security_of(item)); });
  const auto is_none = [](const Item& item) {
    return login_of(security_of(item)) == Security::none;
  };
  if (demands_login_ && std::any_of(types.begin(), types.end(), is_none)) {
    refuse(at, Side::server, offers_none);
  } else if (kept.empty() && !types.empty()) {
    refuse(at, Side::server,
           "the proxy can follow none of the VNC server's security types; enable VNC "
           "Authentication there");
  }
  return kept;
}

/// Some servers accept a type that they never offered, so such a choice must not reach them.
void Relay::check_choice(Security type) {
  if (observer_.conversation().handshake().choice_was_offered() && keeps(type)) return;
  refuse(Stage::security_result, Side::client, "that security type was not offered");
}

void Relay::edit_session(const Observation& seen) {
  proto::match(
      seen.event,
      [&](const TightCapabilities& m) {
        const auto is_followed = [](const Capability& message) {
          return message.code == EnableContinuousUpdates::type;
        };
        const auto encodings = filtered(m.encodings, [](const Capability& encoding) {
          return proto::rfb::can_follow(Encoding{encoding.code});
        });
        replace(seen, TightCapabilities{filtered(m.server_messages, is_followed),
                                        filtered(m.client_messages, is_followed), encodings});
      },
      [&](const SetEncodings& m) {
        owed_ = observer_.conversation().preferences().listed() & audio_extensions;
        tell_sound(seen);
        replace(seen, SetEncodings{filtered(m.encodings, [](Encoding encoding) {
                  return proto::rfb::can_follow(encoding) && !audio_extensions.contains(encoding);
                })});
      },
      [&](const FramebufferUpdateRequest& m) {
        update_asked_ = true;
        full_update_asked_ |= !m.incremental;
      },
      [&](const FramebufferUpdate& m) {
        update_asked_ = full_update_asked_ = false;
        const bool open_ended =
            m.rectangles == until_last_rect &&
            observer_.conversation().listed(Encoding::last_rect, proto::Direction::receiving);
        const int count = open_ended ? until_last_rect : m.rectangles + owed_rectangles();
        if (owed_.empty() || count > until_last_rect) return;
        replace(seen, FramebufferUpdate{static_cast<std::uint16_t>(count)});
        announce();
      },
      [&](const replit::StartEncoder&) { ask_for_sound(seen, Encoding::replit_audio); },
      [&](const replit::FrameRequest&) { ask_for_sound(seen, Encoding::replit_audio); },
      [&](const replit::StartContinuous&) { ask_for_sound(seen, Encoding::replit_audio); },
      [&](const QemuAudioEnable&) { ask_for_sound(seen, Encoding::qemu_audio); },
      [&](const QemuAudioFormat&) { ask_for_sound(seen, Encoding::qemu_audio); });
}

void Relay::ask_for_sound(const Observation& seen, Encoding extension) {
  up_.drop(observer_.position(Side::client));
  if (!announced_.contains(extension)) {
    return end(
        {Side::client, {}, {proto::Cause::not_negotiated, name_of(extension), {}, 0, seen.offset}});
  }
  tell_sound(seen);
}

void Relay::tell_sound(const Observation& seen) {
  if (const proto::Result<void> status = sound_->receive(seen.event); !status) {
    end({Side::client, {}, status.error()});
  }
}

std::uint16_t Relay::owed_rectangles() const {
  return static_cast<std::uint16_t>((owed_.contains(Encoding::replit_audio) ? 1 : 0) +
                                    (owed_.contains(Encoding::qemu_audio) ? 1 : 0));
}

void Relay::announce() {
  if (owed_.contains(Encoding::replit_audio)) {
    down_.insert(ReplitAudioAnnouncement{sound_->announcement()});
  }
  if (owed_.contains(Encoding::qemu_audio)) down_.insert(Announcement{Encoding::qemu_audio});
  announced_ = announced_ | std::exchange(owed_, {});
}

void Relay::add_sound() {
  const Conversation& conversation = observer_.conversation();
  if (sound_ == nullptr || ending_ || !conversation.running() ||
      !observer_.between_messages(Side::server)) {
    return;
  }
  // An announcement rides in the server's next update. On a still screen none may ever come.
  if (!owed_.empty() && !full_update_asked_ && (update_asked_ || conversation.continuous())) {
    update_asked_ = false;
    down_.insert(FramebufferUpdate{owed_rectangles()});
    announce();
  }
  while (const auto message = sound_->next()) {
    std::visit([this](const auto& m) { down_.insert(m); }, *message);
  }
}

void Relay::lose_server(std::string reason) {
  if (ending_) return;
  if (!server_spoke_) {
    // A viewer shows a reason only after a greeting, so it gets ours.
    std::array<std::uint8_t, 12> greeting{};
    ending_ = {Side::server, std::move(reason)};
    owes_refusal_ = true;
    return receive(Side::server, *proto::wire::serialise(ServerVersion{}, greeting));
  }
  const bool in_step = down_.position() == observer_.position(Side::server) && !logged_in_;
  owes_refusal_ = in_step && stage() == Stage::client_version;
  refuse(in_step ? stage() : Stage::refused, Side::server, std::move(reason));
}

void Relay::end(Ending ending) {
  if (!ending_) ending_ = std::move(ending);
}

void Relay::refuse(Stage at, Side culprit, std::string reason) {
  const bool explains_results = observer_.conversation().handshake().version() == Version{3, 8};
  if (at == Stage::security_dictated) down_.insert(SecurityDictated{Security::invalid});
  if (at == Stage::security_types) down_.insert(SecurityTypes{});
  if (at == Stage::security_result) down_.insert(SecurityResult{1});
  if (at == Stage::security_dictated || at == Stage::security_types ||
      (at == Stage::security_result && explains_results)) {
    down_.insert(FailureReason{reason});
  }
  end({culprit, std::move(reason)});
}

}  // namespace deskproto::server::proxy
