// The cases that each need a connection of their own: versions, logins, refusals and ServerInit.

#include "conformance/protocols/rfb/viewer_cases/run.hpp"
#include "proto/adapters/rfb_channels.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;
using enum Security;

void need_password(const Run& run) {
  skip_unless(run.password.has_value(),
              "needs --password-file, with the password that the viewer gives", unjudged::cases);
}

Test admits(const Login& login, const std::vector<std::string>& builds_on = {}) {
  return [=](Run& run) {
    for (const std::string& id : builds_on) run.needs_support(id);
    const Security type = !login.subtypes.empty() ? login.subtypes.front()
                          : login.types.empty()   ? none
                                                  : login.types.back();
    if ((login_of(type) != none && type != tight) ||
        login.tight_logins == std::vector{tight_vnc_login})
      need_password(run);
    skip_unless(!uses_rsa_aes(type) || proto::adapters::has_rsa_aes, "this build has no RSA-AES",
                unjudged::cases);
    const Version version = run.admit(login).conversation().handshake().version();
    skip_unless(version == login.version || login.version == Version{3, 8},
                fmt::format("the viewer answers with version {}.{}", version.major, version.minor));
  };
}

Test stops_when(const Login& login, const std::vector<std::string>& builds_on = {}) {
  return [=](Run& run) {
    for (const std::string& id : builds_on) run.needs_support(id);
    if (login.types == std::vector{vnc}) need_password(run);
    Session& session = run.connect(login);
    skip_unless(!session.conversation().running(),
                "the viewer's version has no SecurityResult here");
    const std::uint64_t before = session.bytes_received();
    // A WebSocket drops what comes after it has been closed.
    session.wait([&] { return session.bytes_received() != before; }, run.grace() / 10);
    run.require_clean_end(session);
    require(session.bytes_received() == before, "nothing more from the viewer",
            fmt::format("{} more bytes", session.bytes_received() - before));
  };
}

void no_common_type(Run& run) {
  skip_unless(run.usual_version != Version{3, 3},
              "the viewer speaks version 3.3, which has no list");
  try {
    run.connect({.types = {Security{77}, Security{201}}});
  } catch (const Skip&) {  // NOLINT(bugprone-empty-catch): that it declines is the pass.
  }
}

Test shows_screen(proto::Size size, const PixelFormat& format, int map_messages = 0) {
  return [=](Run& run) {
    if (run.has_display()) run.needs("viewer.display.picture");
    if (map_messages > 0) run.needs_support("viewer.init.colour-map");
    Session& session = run.admit({.size = size, .format = format});
    if (!format.true_colour) {
      skip_unless(!session.conversation().requested_format().true_colour,
                  "the viewer asks for true colour");
    }
    if (size.area() == 1) return;
    session.judge_stream({.paint = [&](streams::Painter& painter) {
      if (map_messages > 0) painter.shuffle_colour_map(map_messages);
      streams::raw(painter, display::test_card(size, 1));
    }});
  };
}

void need_format(Run& run) {
  // A viewer that likes the natural format sets none.
  skip_unless(run.has_set_format ||
                  run.admit({.format = rgb332}).events().first<SetPixelFormat>() != nullptr,
              "the viewer keeps the server's format");
}

void add_version_cases(Cases& cases) {
  const Section version{cases, "viewer.handshake", "rfbproto, ProtocolVersion and Security"};
  version.must("version-3-7", "Under version 3.7, None has no SecurityResult.",
               admits({.version = {3, 7}}));
  version.must("version-3-3", "Under version 3.3, the server states the type in 32 bits.",
               admits({.version = {3, 3}}));
  add_judged(cases, RuleId::viewer_version, [](Run& run) {
    if (!run.results.contains("viewer.handshake.version-3-3")) run.connect({.version = {3, 3}});
  });
  Section{cases, "viewer.handshake", "rfbproto, Protocol Messages"}.must(
      "single-bytes", "The handshake is read when it comes one byte at a time.",
      admits({.write_size = 1}));
}

void add_security_cases(Cases& cases) {
  const std::string vnc_case = "viewer.security.vnc";
  const auto section = [&](const char* title) {
    return Section{cases, "viewer.security", fmt::format("rfbproto, {}", title)};
  };
  section("Security")
      .must("unknown-types", "The viewer finds its type in a list of others that it does not know.",
            [](Run& run) {
              Login login;
              for (unsigned number = 60; number < 100; ++number)
                login.types.push_back(Security{number});
              login.types.push_back(run.usual_security);
              skip_unless(run.usual_version != Version{3, 3},
                          "the viewer speaks version 3.3, which has no list");
              try {
                run.admit(login);
              } catch (const Skip&) {
                throw Fault{"the choice of the last type, with which it has logged in before",
                            "no choice"};
              }
            });
  add_judged(cases, RuleId::viewer_choice, no_common_type);
  section("VNC Authentication")
      .must("vnc", "The response is the challenge, encrypted with the password.",
            admits({.types = {vnc}}));
  section("VNC Authentication")
      .must(
          "vnc-under-3-3", "Under version 3.3 it is followed by SecurityResult too.",
          admits({.version = {3, 3}, .types = {vnc}}, {vnc_case, "viewer.handshake.version-3-3"}));

  const Section tight_section = section("Tight Security Type");
  const std::string tight_case = "viewer.security.tight";
  tight_section.must(
      "tight",
      "With no tunnels and no authentication types, nothing is chosen, and ServerInit is extended.",
      admits({.types = {tight}}));
  tight_section.must("tight-tunnel", "A tunnel is chosen from a list that is not empty.",
                     admits({.types = {tight}, .tunnels = {tight_no_tunnel}}, {tight_case}));
  tight_section.must(
      "tight-vnc", "VNC Authentication is chosen from Tight's list.",
      admits({.types = {tight}, .tight_logins = {tight_vnc_login}}, {tight_case, vnc_case}));

  for (const auto& [name, type] : {std::pair{"plain", plain},
                                   {"tls-none", tls_none},
                                   {"tls-vnc", tls_vnc},
                                   {"tls-plain", tls_plain},
                                   {"x509-none", x509_none},
                                   {"x509-vnc", x509_vnc},
                                   {"x509-plain", x509_plain}}) {
    section("VeNCrypt")
        .must(fmt::format("vencrypt-{}", name),
              fmt::format("The login by VeNCrypt's {} is carried out.", name_of(type)),
              admits({.types = {vencrypt}, .subtypes = {type}}));
  }
  for (const auto& [name, type] : {std::pair{"ra2", rsa_aes},
                                   {"ra2ne", rsa_aes_unencrypted},
                                   {"ra2-256", rsa_aes_256},
                                   {"ra2ne-256", rsa_aes_256_unencrypted}}) {
    section("RSA-AES Security Type")
        .must(name, fmt::format("The login by {} is carried out.", name_of(type)),
              admits({.types = {type}}));
  }
  section("Diffie-Hellman Authentication")
      .must("apple", "The name and the password are encrypted under the shared secret.",
            admits({.types = {apple}}));
}

void add_refusal_cases(Cases& cases) {
  using enum Login::Refusal;
  const Section before{cases, "viewer.refusal", "rfbproto, Security"};
  const Section after{cases, "viewer.refusal", "rfbproto, SecurityResult"};
  before.must("no-types", "An empty list of types, with its reason, ends the connection.",
              stops_when({.refusal = at_once}));
  before.must(
      "under-3-3", "Under version 3.3, type 0 with its reason ends the connection.",
      stops_when({.version = {3, 3}, .refusal = at_once}, {"viewer.handshake.version-3-3"}));
  after.must("failed", "A failed SecurityResult, with its reason, ends the connection.",
             stops_when({.refusal = after_credentials}));
  after.must("without-reason", "Under version 3.7, a failed SecurityResult has no reason.",
             stops_when({.version = {3, 7}, .types = {vnc}, .refusal = after_credentials},
                        {"viewer.security.vnc"}));
}

void add_init_cases(Cases& cases) {
  const Section init{cases, "viewer.init", "rfbproto, ServerInit"};
  init.must("empty-name", "The desktop's name may be empty.", admits({.name = ""}));
  init.must("long-name", "The name may be thousands of bytes long.",
            admits({.name = std::string(3000, 'n')}));
  Section{cases, "viewer.init", "rfbproto, String Encodings"}.should(
      "invalid-utf-8", "A name that is not UTF-8 does not put the viewer out of step.",
      admits({.name = "Caf\xE9 %s%n \xFF\xE6\x97"}));
  init.must("one-pixel", "The screen may have one pixel.", shows_screen({1, 1}, rgb888));
  PixelFormat odd = rgb565;
  odd.big_endian = true;
  init.must("big-endian",
            "The natural format may be of 16 bits and big-endian, unless the viewer sets another.",
            shows_screen(streams::usual_screen, odd));
  const Section map{cases, "viewer.init", "rfbproto, SetColourMapEntries"};
  map.must("colour-map", "With a colour map, pixels are looked up in it.",
           shows_screen(streams::usual_screen, colour_mapped));
  map.must("colour-map-in-parts", "The map may be set again, in parts that come in any order.",
           shows_screen(streams::usual_screen, colour_mapped, 4));
}

}  // namespace

void add_handshake_cases(Cases& cases) {
  for (const auto add : {add_version_cases, add_security_cases, add_refusal_cases, add_init_cases})
    add(cases);
  add_judged(cases, RuleId::viewer_depth, need_format);
  add_judged(cases, RuleId::viewer_format_moment, need_format);
}

}  // namespace deskproto::rfb::viewer_cases
