#include "conformance/protocols/rfb/connection.hpp"

#include <fmt/format.h>

#include <utility>

#include "proto/adapters/libpng.hpp"
#include "proto/adapters/openssl.hpp"
#include "proto/adapters/openssl_apple.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "proto/adapters/zlib.hpp"
#include "support/explain.hpp"
#include "support/printable.hpp"

namespace deskproto::rfb {
namespace {

using namespace std::chrono_literals;
using namespace proto::rfb;
using proto::Cause;

constexpr std::size_t largest_event_log = 256U << 20;
constexpr std::size_t largest_image = 32U << 20;
constexpr std::size_t largest_cursor = std::size_t{Limits{}.cursor_side} * Limits{}.cursor_side;
constexpr std::size_t largest_colour_map = 65536;
/// A dozen bytes can fill the largest screen, so the time is checked this often.
constexpr std::size_t decoding_step = 256;
constexpr auto pause_between_pieces = 2ms;
constexpr std::string_view needs_password = "needs --password-file";
constexpr std::string_view needs_username = "needs --username";

/// Words after the greeting, such as the reason in a refusal that has the wrong form.
std::string text_within(std::string_view handshake) {
  constexpr std::size_t shortest = 12;
  std::string longest;
  std::string run;
  for (const char c :
       handshake.substr(std::min(handshake.size(), proto::wire::size_of(ServerVersion{})))) {
    c >= ' ' && c <= '~' ? run.push_back(c) : run.clear();
    if (run.size() > longest.size()) longest = run;
  }
  return longest.size() >= shortest ? longest : "";
}

std::string_view awaited_at(Stage stage) {
  switch (stage) {
    case Stage::server_version: return "a greeting such as \"RFB 003.008\\n\"";
    case Stage::security_dictated: return "the security type as one 32-bit value";
    case Stage::security_types: return "the list of security types";
    case Stage::tight_tunnels: return "the list of Tight tunnels";
    case Stage::tight_logins: return "the list of Tight authentication types";
    case Stage::vencrypt_server_version: return "the VeNCrypt version";
    case Stage::vencrypt_version_status: return "the answer to VeNCrypt version 0.2";
    case Stage::vencrypt_subtypes: return "the list of VeNCrypt sub-types";
    case Stage::vencrypt_ready: return "the byte that accepts the VeNCrypt sub-type";
    case Stage::tls_handshake: return "a TLS handshake, or the key exchange of RSA-AES";
    case Stage::apple_parameters: return "the parameters of Diffie-Hellman";
    case Stage::vnc_challenge: return "a challenge of 16 bytes";
    case Stage::security_result: return "SecurityResult";
    case Stage::failure_reason: return "the reason for the refusal";
    case Stage::server_init: return "ServerInit";
    case Stage::tight_capabilities: return "Tight's capabilities after ServerInit";
    default: return "the rest of the handshake";
  }
}

/// The innermost offer that the server made.
std::vector<Security> offered_security(const EventLog& seen) {
  std::vector<Security> types;
  if (const auto* logins = seen.first<TightLogins>()) {
    for (const Capability& login : logins->offered) types.push_back(Security(login.code));
  } else if (const auto* subtypes = seen.first<VeNCryptSubtypes>()) {
    types.assign(subtypes->types.begin(), subtypes->types.end());
  } else if (const auto* listed = seen.first<SecurityTypes>()) {
    types.assign(listed->types.begin(), listed->types.end());
  } else if (const auto* dictated = seen.first<SecurityDictated>()) {
    types.push_back(dictated->type);
  }
  return types;
}

std::string explain_no_common_type(const EventLog& seen, const Target& target) {
  std::string offer;
  std::string_view cure = "enable None, VNC Authentication, TLS or RSA-AES there";
  if (!target.trust.fingerprint.empty()) cure = "--fingerprint needs an X509 or RSA-AES type";
  if (!target.security.empty()) cure = "name one of those with --security";
  for (const Security type : offered_security(seen)) {
    offer += (offer.empty() ? "" : ", ") + describe(type);
    const std::string_view obstacle = obstacle_to(type, target);
    if (obstacle == needs_username) cure = "give --username";
    if (obstacle == needs_password) cure = "it wants a password, so give --password-file";
  }
  // VeNCrypt shows its sub-types only once it has been chosen, and there is no way back.
  const auto* listed = seen.first<SecurityTypes>();
  if (listed != nullptr && seen.first<VeNCryptSubtypes>() != nullptr) {
    for (const auto& [name, type] : security_options) {
      if (!listed->types.contains(type) || std::ranges::count(usable_security(target), type) == 0)
        continue;
      return fmt::format("cannot log in to {} through VeNCrypt, which offers {}; add --security {}",
                         target.url(), offer, name);
    }
  }
  return fmt::format("cannot log in to {}, which offers {}; {}", target.url(), offer, cure);
}

template <class Code>
std::string name_and_number(Code code) {
  const std::string_view name = name_of(code);
  return fmt::format("{} ({})", name.empty() ? "unknown" : name, static_cast<std::int64_t>(code));
}

}  // namespace

std::vector<Security> usable_security(const Target& target) {
  if (!target.security.empty()) return target.security;
  using enum Security;
  std::vector<Security> types{none,
                              vnc,
                              tight,
                              x509_none,
                              x509_vnc,
                              x509_plain,
                              plain,
                              tls_none,
                              tls_vnc,
                              tls_plain,
                              rsa_aes_256,
                              rsa_aes,
                              rsa_aes_256_unencrypted,
                              rsa_aes_unencrypted,
                              apple};
  std::erase_if(types, [&](Security type) {
    const bool is_pinned = !target.trust.fingerprint.empty() && !target.websocket;
    return !obstacle_to(type, target).empty() || (is_pinned && !has_server_key(type));
  });
  return types;
}

std::string_view obstacle_to(Security type, const Target& target) {
  using enum Security;
  if (std::ranges::count(security_options, type, &NamedSecurity::type) == 0) {
    return "this tool cannot log in with it";
  }
  const Security login = login_of(type);
  if (!target.password && (login == vnc || login == plain || login == apple)) return needs_password;
  // These give the password to whoever answers, so they take a user name as a sign of intent.
  if ((type == plain || type == tls_plain || type == apple) && target.username.empty()) {
    return needs_username;
  }
  if (target.websocket && uses_tls(type)) return "TLS within a WebSocket is not supported";
  if (target.websocket && uses_rsa_aes(type)) return "RSA-AES within a WebSocket is not supported";
  if (uses_rsa_aes(type) && !proto::adapters::has_rsa_aes) return "this build has no RSA-AES";
  return {};
}

std::string describe(Security security) { return name_and_number(security); }
std::string describe(Encoding encoding) { return name_and_number(encoding); }

struct Connection::Codecs {
  Codecs() {}  // Not defaulted, which would zero the buffers and so touch all of their pages.

  proto::adapters::OpenSslDes des;
  proto::adapters::OpenSslAppleCipher apple;
  proto::adapters::ZlibInflater inflater;
  proto::adapters::TurboJpegDecoder jpeg;
  proto::adapters::PngDecoder png;
  std::array<proto::Pixel, largest_colour_map> colour_map{};
  std::array<proto::Pixel, largest_cursor> cursor;
  std::array<std::uint8_t, largest_image> image;
};

Connection::Connection(engine::Context& context, const Target& target, ConnectionOptions options,
                       std::unique_ptr<Stream> stream)
    : Peer{context, proto::Side::client},
      target_{target},
      options_{std::move(options)},
      codecs_{std::make_unique<Codecs>()},
      pause_{context.loop} {
  stream_ = stream ? std::move(stream) : target.connect(context.loop);
  if (options_.security.empty()) options_.security = usable_security(target);
  if (!options_.password) options_.password = target.password;
  session_ = std::make_unique<Client>(
      ClientConfig{.version = options_.version,
                   .security = options_.security,
                   .username = target.username,
                   .password = options_.password ? proto::Text{*options_.password} : proto::Text{},
                   .des = options_.password ? &codecs_->des : nullptr,
                   .shared = options_.shared,
                   .decoders = {&codecs_->inflater, &codecs_->jpeg, &codecs_->png, codecs_->image,
                                codecs_->cursor, codecs_->colour_map, options_.zrle_by_depth},
                   .answer_fences = options_.answer_fences,
                   .tolerant = true,
                   .apple = &codecs_->apple});
  stream_->start(*this);
}

Connection::~Connection() { stream_.reset(); }

void Connection::log_in() {
  wait([&] { return session_->running() || conversation().stage() == Stage::refused; },
       target_.timeout);
  if (!session_->running()) throw_login_failure();
}

void Connection::throw_login_failure() const {
  const Stage stage = conversation().stage();
  const auto* result = events_.first<SecurityResult>();
  const auto* reason = events_.first<FailureReason>();
  const std::string said =
      reason == nullptr ? "" : fmt::format(" (\"{}\")", printable(reason->reason.view()));
  if (result != nullptr && result->status != 0) {
    const bool used_password = login_of(conversation().handshake().security()) != Security::none;
    const bool padded = used_password && target_.password && target_.password->ends_with(' ');
    throw Refused{fmt::format("{} refused the login{}; {}{}", target_.url(), said,
                              used_password ? "check the password" : "see the server's log",
                              padded ? ", which ends with a space in its file" : "")};
  }
  if (stage == Stage::refused) {
    throw Refused{fmt::format("{} refused the connection{}; see the server's log, or try later",
                              target_.url(), said)};
  }
  if (error().cause == Cause::unsupported && error().field == "security type") {
    throw Unsupported{explain_no_common_type(events_, target_)};
  }
  if (stage == Stage::tls_handshake && close_reason_ &&
      close_reason_->find("not trusted") != std::string::npos) {
    throw Unsupported{fmt::format("{}: {}{}", target_.url(), *close_reason_,
                                  !target_.trust.fingerprint.empty() ? ""
                                  : uses_rsa_aes(conversation().handshake().security())
                                      ? "; give --fingerprint, or --insecure"
                                      : "; give --ca-file, --fingerprint or --insecure")};
  }
  if (bytes_received() == 0 && closed()) {
    throw Refused{fmt::format("{} ended the connection before its greeting{}; see the server's log",
                              target_.url(),
                              close_reason_->empty() ? "" : " (" + *close_reason_ + ")")};
  }
  std::string seen = describe_silence();
  if (stage == Stage::server_version && bytes_received() > 0) {
    seen = fmt::format("\"{}\"", printable(handshake_.substr(0, LastBytes::most)));
  } else if (const std::string text = text_within(handshake_); !text.empty()) {
    seen = fmt::format("other bytes, which hold the text \"{}\"", text);
  }
  throw Fault{std::string{awaited_at(stage)}, seen};
}

void Connection::queue_bytes(proto::Bytes bytes) {
  queued_.insert(queued_.end(), bytes.begin(), bytes.end());
}

void Connection::take_session_output() {
  queue_bytes(session_->pending_output());
  session_->consume_output(session_->pending_output().size());
}

void Connection::flush() {
  take_session_output();
  if (queued_.empty()) return;
  const std::vector<std::uint8_t> bytes = std::exchange(queued_, {});
  longest_write_ = std::max(longest_write_, bytes.size());
  const Security login = login_of(conversation().handshake().security());
  const bool is_secret =
      conversation().stage() == Stage::security_result && login != Security::none;
  const std::vector<std::uint8_t> blank(login == Security::vnc ? Challenge{}.size() : 0);
  if (options_.write_size == 0 && trickling_.empty()) {
    return is_secret ? write_secret(bytes, blank) : write(bytes);
  }
  transcript_->add(proto::Side::client, is_secret ? blank : bytes);
  trickling_.insert(trickling_.end(), bytes.begin(), bytes.end());
  if (!pause_.running()) write_next_piece();
}

void Connection::write_next_piece() {
  if (trickling_.empty()) return;
  const proto::Bytes piece =
      proto::up_to(trickling_, options_.write_size == 0 ? trickling_.size() : options_.write_size);
  stream_->write(piece);
  trickling_.erase(trickling_.begin(), trickling_.begin() + std::ssize(piece));
  pause_.start(pause_between_pieces, [this] { write_next_piece(); });
}

void Connection::throw_if_beyond_us() const {
  if (error().cause == Cause::over_limit || error().cause == Cause::no_room) {
    throw Unsupported{"the server went past one of this tool's limits: " + explain(error())};
  }
}

void Connection::on_data(proto::Bytes bytes) {
  constexpr std::size_t longest_handshake = 256;
  note_received(bytes);
  if (conversation().stage() < Stage::server_init) {
    handshake_ += proto::as_text(proto::up_to(bytes, longest_handshake - handshake_.size()));
  }
  while (!bytes.empty() && !ended()) {
    const proto::Bytes step = proto::up_to(bytes, decoding_step);
    bytes = bytes.subspan(step.size());
    for (const Event& event : session_->receive(step)) {
      handle(event);
      if (!session_->pending_output().empty()) flush();
    }
    if (error()) {
      end("bytes that cannot be read: " + explain(error()));
      flush();
    }
    if (events_.bytes() > largest_event_log) {
      end(fmt::format("{} MiB of other messages", largest_event_log >> 20));
    }
    end_if_overworked();
  }
}

void record_plain_login(engine::Transcript& transcript, Security type) {
  using engine::bytes_of;
  using proto::Side;
  if (type == Security::none || type == Security::vnc) return;
  const std::array none{Security::none};
  transcript.restart();
  transcript.add(Side::server, bytes_of(ServerVersion{{3, 8}}));
  transcript.add(Side::client, bytes_of(ClientVersion{{3, 8}}));
  transcript.add(Side::server, bytes_of(SecurityTypes{none}));
  transcript.add(Side::client, bytes_of(SecurityChoice{Security::none}));
  transcript.add(Side::server, bytes_of(SecurityResult{}));
}

void Connection::handle(const Event& event) {
  if (!violation_) violation_ = session_->violation();
  if (conversation().size() != picture_.size()) {
    picture_ = pixels::Picture{conversation().size()};
    session_->set_framebuffer(picture_.view());
  }
  if (std::holds_alternative<FramebufferUpdate>(event)) {
    note_long_message(true);
  } else if (std::holds_alternative<UpdateEnd>(event)) {
    note_long_message(false);
  } else if (const auto* result = std::get_if<SecurityResult>(&event)) {
    if (result->status == 0)
      record_plain_login(*transcript_, conversation().handshake().security());
  } else if (const auto* start = std::get_if<StartTls>(&event)) {
    flush();
    stream_->start_tls(target_.channels->open(start->security), [this] {
      session_->tls_established();
      flush();
    });
  }
  judge_.add(event, conversation());
  const Mark place = events_.mark();
  events_.add(event);
  if (on_event && events_.mark() > place) on_event(events_[place]);
}

void Connection::on_closed(std::string_view reason) {
  note_closed(reason, session_->running() && !session_->finish() ? " within a message" : "");
}

}  // namespace deskproto::rfb
