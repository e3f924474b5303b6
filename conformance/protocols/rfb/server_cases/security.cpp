// The security types: right logins, and wrong ones.

#include <algorithm>

#include "conformance/protocols/rfb/server_cases/raw_stream.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using Types = std::vector<Security>;

bool contains(const Types& types, Security type) { return std::ranges::count(types, type) > 0; }

void skip_unless_offered(const Types& types, Security type) {
  skip_unless(contains(types, type), fmt::format("the server does not offer {}", name_of(type)));
}

Types vencrypt_subtypes(Run& run) {
  skip_unless_offered(run.facts.security, Security::vencrypt);
  RawStream stream{run};
  stream.greet();
  stream.send(SecurityChoice{Security::vencrypt});
  const Version version = stream.take<VeNCryptVersion<proto::Side::server>>().version;
  skip_unless(version >= Version{0, 2}, "the server has only VeNCrypt 0.1");
  stream.send(VeNCryptVersion<proto::Side::client>{});
  require(!stream.take<VeNCryptVersionStatus>().failed, "0, which accepts the server's own version",
          "a refusal");
  const auto offer = stream.take<VeNCryptSubtypes>().types;
  return {offer.begin(), offer.end()};
}

void skip_unless_usable(Run& run, Security type) {
  if (is_vencrypt_subtype(type)) {
    run.needs("rfb.security.vencrypt.subtypes");
    skip_unless_offered(vencrypt_subtypes(run), type);
  } else {
    skip_unless_offered(run.facts.security, type);
  }
  const std::string_view obstacle = obstacle_to(type, run.target);
  skip_unless(obstacle.empty(), std::string{obstacle}, "security type " + describe(type));
}

/// Each of these that has no case of its own is named on the report's last line.
void note_untried(Run& run, const Types& offered) {
  for (const Security type : offered) {
    if (type == Security::invalid || type == Security::vencrypt) continue;
    if (std::ranges::count(security_options, type, &NamedSecurity::type) > 0) continue;
    run.leave_unjudged("security type " + describe(type),
                       std::string{obstacle_to(type, run.target)});
  }
}

std::string right_login_case(Security type) {
  switch (type) {
    case Security::x509_vnc: return "rfb.security.vencrypt.x509-vnc";
    case Security::x509_plain: return "rfb.security.vencrypt.x509-plain";
    case Security::tls_vnc: return "rfb.security.vencrypt.tls-vnc";
    case Security::tls_plain: return "rfb.security.vencrypt.tls-plain";
    case Security::rsa_aes: return "rfb.security.rsa-aes.128";
    case Security::rsa_aes_256: return "rfb.security.rsa-aes.256";
    case Security::apple: return "rfb.security.apple";
    default: return "rfb.security.vnc-authentication";
  }
}

void right_login(Run& run, Security type) {
  skip_unless_usable(run, type);
  if (type != Security::vnc && (type == Security::tight || login_of(type) == Security::vnc)) {
    run.may_suffer_from("rfb.security.vnc-authentication");
  }
  if (type == Security::tight) run.may_suffer_from("rfb.security.none");
  Visitor visitor{run, {.security = {type}}};
  try {
    visitor.log_in();
  } catch (const Refused& refused) {
    // We cannot tell the server's mistake from a wrong password, and must not try it again.
    throw Skip{refused.what(), "security type " + describe(type)};
  }
  if (!run.facts.size.empty()) visitor.fetch();
}

void fresh_challenge(Run& run) {
  run.needs_support("rfb.security.vnc-authentication");
  skip_unless_usable(run, Security::vnc);
  const auto challenge = [&] {
    return Viewer{run, {.security = {Security::vnc}}}.events().first<VncChallenge>()->challenge;
  };
  const Challenge first = challenge();
  require(challenge() != first, "a new challenge for each connection", "the same one twice");
}

void fail_to_log_in(Visitor& visitor) {
  const EventLog& seen = visitor.events();
  visitor.wait([&] { return seen.first<SecurityResult>() != nullptr; }, visitor.timeout());
  const auto* result = seen.first<SecurityResult>();
  // It ended before the password was judged, and this says why.
  if (result == nullptr) visitor.throw_login_failure();
  require(result->status != 0, "SecurityResult with status 1",
          "status 0: the wrong password was accepted");
  if (result->status == 1) return;
  Fault fault{"SecurityResult with status 1",
              result->status == 2 ? "status 2, which is valid only under Tight security"
                                  : fmt::format("status {}", result->status)};
  fault.cause = fault.seen;
  throw Fault{fault};
}

/// The password differs from the right one in one bit of its first byte.
ConnectionOptions wrong_login(Run& run, Security type, Version version = {3, 8}) {
  skip_unless_usable(run, type);
  run.needs(right_login_case(type));
  std::string password = run.target.password->empty() ? "x" : *run.target.password;
  password.front() = static_cast<char>(password.front() ^ 2);
  return {.version = version, .security = {type}, .password = password};
}

void wrong_password(Run& run, Security type) {
  Visitor visitor{run, wrong_login(run, type)};
  fail_to_log_in(visitor);
}

void reason_then_close(Run& run) {
  run.needs("rfb.security.wrong-password.refused");
  skip_unless(run.facts.version >= Version{3, 8}, "the server does not speak 3.8");
  Visitor visitor{run, wrong_login(run, Security::vnc)};
  fail_to_log_in(visitor);
  visitor.await<FailureReason>(0, "the reason for the failure");
  require(visitor.wait_for_close(), "the server to close the connection", "it stays open");
}

void close_without_reason(Run& run) {
  run.needs("rfb.security.wrong-password.refused");
  run.needs_support("rfb.handshake.version-3-3");
  Visitor visitor{run, wrong_login(run, Security::vnc, {3, 3})};
  fail_to_log_in(visitor);
  require(visitor.wait_for_close(), "the server to close the connection", "it stays open");
  constexpr std::size_t handshake_bytes = 12 + 4 + 16 + 4;
  require(visitor.bytes_received() == handshake_bytes, "nothing after SecurityResult",
          fmt::format("{} more bytes", visitor.bytes_received() - handshake_bytes));
}

void unoffered_none(Run& run) {
  skip_unless(!contains(run.facts.security, Security::none), "the server offers None");
  RawStream stream{run};
  const Version version = stream.greet();
  stream.send(SecurityChoice{Security::none});
  if (version == Version{3, 8}) {
    const auto result = stream.try_take<SecurityResult>();
    if (!result || result->status != 0) return;
  }
  stream.send(ClientInit{});
  const auto init = stream.try_take<ServerInit>();
  require(!init || init->size != run.facts.initial_size, "a refusal", "ServerInit, with no login");
}

}  // namespace

void add_security_cases(Cases& cases) {
  const Section security{cases, "rfb.security", "rfbproto, Security"};
  security.info("valid-types", "The security types on offer.", [](Run& run) {
    for (const Security type : run.facts.security) run.note(describe(type));
    note_untried(run, run.facts.security);
  });
  const auto logs_in_with = [](Security type) {
    return [type](Run& run) { right_login(run, type); };
  };
  Section{cases, "rfb.security", "rfbproto, None"}.must(
      "none", "None, if offered, leads to ServerInit with no login.", logs_in_with(Security::none));

  const Section vnc{cases, "rfb.security", "rfbproto, VNC Authentication"};
  vnc.must("vnc-authentication", "A challenge of 16 bytes and its answer lead to SecurityResult.",
           logs_in_with(Security::vnc));
  vnc.must("random-challenge", "The challenge is random.", fresh_challenge);

  Section{cases, "rfb.security", "rfbproto, Tight Security Type"}.must(
      "tight", "Tight security lists tunnels and logins, and adds capabilities to ServerInit.",
      logs_in_with(Security::tight));

  const Section vencrypt{cases, "rfb.security.vencrypt", "rfbproto, VeNCrypt"};
  vencrypt.must("subtypes",
                "Version 0.2 is accepted with 0, and sub-types other than VeNCrypt follow.",
                [](Run& run) {
                  const Types subtypes = vencrypt_subtypes(run);
                  note_untried(run, subtypes);
                  require(!contains(subtypes, Security::vencrypt),
                          "any sub-types but VeNCrypt (19)", "VeNCrypt within itself");
                });
  vencrypt.must("plain", "Plain takes a name and a password, and leads to SecurityResult.",
                logs_in_with(Security::plain));
  vencrypt.must("x509-none", "X509None is accepted with 1; TLS and SecurityResult follow.",
                logs_in_with(Security::x509_none));
  vencrypt.must("x509-vnc", "X509Vnc is accepted with 1; TLS and VNC Authentication follow.",
                logs_in_with(Security::x509_vnc));
  vencrypt.must("x509-plain", "X509Plain is accepted with 1; TLS and the Plain login follow.",
                logs_in_with(Security::x509_plain));
  vencrypt.must("tls-none", "TLSNone is accepted with 1; anonymous TLS and SecurityResult follow.",
                logs_in_with(Security::tls_none));
  vencrypt.must("tls-vnc",
                "TLSVnc is accepted with 1; anonymous TLS and VNC Authentication follow.",
                logs_in_with(Security::tls_vnc));
  vencrypt.must("tls-plain",
                "TLSPlain is accepted with 1; anonymous TLS and the Plain login follow.",
                logs_in_with(Security::tls_plain));

  const Section rsa_aes{cases, "rfb.security.rsa-aes", "rfbproto, RSA-AES Security Type"};
  rsa_aes.must("128",
               "Keys, random numbers and hashes lead to a login and a session under AES-128.",
               logs_in_with(Security::rsa_aes));
  rsa_aes.must("256", "The same with SHA-256 leads to a login and a session under AES-256.",
               logs_in_with(Security::rsa_aes_256));
  rsa_aes.must("128-unencrypted", "After a login under AES-128, SecurityResult comes unencrypted.",
               logs_in_with(Security::rsa_aes_unencrypted));
  rsa_aes.must("256-unencrypted", "After a login under AES-256, SecurityResult comes unencrypted.",
               logs_in_with(Security::rsa_aes_256_unencrypted));

  Section{cases, "rfb.security", "rfbproto, Diffie-Hellman Authentication"}.must(
      "apple", "Diffie-Hellman parameters and the encrypted credentials lead to SecurityResult.",
      logs_in_with(Security::apple));
}

void add_wrong_login_cases(Cases& cases) {
  Section{cases, "rfb.security", "rfbproto, Security"}
      .must("unoffered-none", "A client that chooses None is not let in unless None was offered.",
            unoffered_none)
      .intrusive();

  const Section result{cases, "rfb.security.wrong-password", "rfbproto, SecurityResult"};
  const auto refuses = [](Security type) {
    return [type](Run& run) { wrong_password(run, type); };
  };
  result.must("refused", "A wrong password gets a failed SecurityResult.", refuses(Security::vnc))
      .intrusive();
  result
      .must("reason", "Under 3.8 a failed login is followed by a reason, and the server closes.",
            reason_then_close)
      .intrusive();
  result
      .must("no-reason", "Under 3.3 a failed login has no reason, and the server closes.",
            close_without_reason)
      .intrusive();
  result.must("x509-vnc", "A wrong password is refused under X509Vnc.", refuses(Security::x509_vnc))
      .intrusive();
  result
      .must("x509-plain", "A wrong password is refused under X509Plain.",
            refuses(Security::x509_plain))
      .intrusive();
  for (const auto& [id, type] : {std::pair{"tls-vnc", Security::tls_vnc},
                                 {"tls-plain", Security::tls_plain},
                                 {"rsa-aes", Security::rsa_aes},
                                 {"rsa-aes-256", Security::rsa_aes_256},
                                 {"apple", Security::apple}}) {
    result
        .must(id, fmt::format("A wrong password is refused under {}.", name_of(type)),
              refuses(type))
        .intrusive();
  }
}

}  // namespace deskproto::rfb::server_cases
