// Every way through the handshake, in bytes worked out from the specification.

#include "tests/library/script.hpp"

namespace deskproto::testing {

using namespace proto;
using namespace proto::rfb;
using enum Side;

namespace {

using Steps = std::vector<Step>;
using S = Security;

Steps operator+(Steps steps, const Steps& more) {
  steps.insert(steps.end(), more.begin(), more.end());
  return steps;
}

// The challenge and the response are those of Xtigervnc and its viewer, for "s3cret".
constexpr Challenge challenge{0xD7, 0xAD, 0x4C, 0xD5, 0x23, 0x38, 0x67, 0x0C,
                              0x87, 0x87, 0xA2, 0x51, 0x1F, 0x5C, 0xD7, 0x42};
constexpr Challenge response{0xF0, 0xB7, 0x29, 0x8C, 0xE6, 0x26, 0xCC, 0x78,
                             0x10, 0x76, 0xCD, 0xE2, 0x9C, 0x03, 0x5B, 0xE0};

ClientConfig viewer(Version version, std::vector<S> security) {
  return {version, kept(std::move(security)), "ann", "s3cret", &des()};
}

ServerConfig host(std::vector<S> security, Text password = "s3cret") {
  return {.security = kept(std::move(security)),
          .username = "ann",
          .password = password,
          .des = &des(),
          .challenge = challenge,
          .size = {2, 1},
          .format = rgb565};
}

Steps greet(int minor) {
  return {{server, "'RFB 003.008\n'", ServerVersion{{3, 8}}},
          {client, "'RFB 003.00" + std::to_string(minor) + "\n'", ClientVersion{{3, minor}}}};
}

Steps choose(S type) {
  const std::string number = hex_number(static_cast<int>(type), 1);
  return {{server, "01 " + number, SecurityTypes{kept<S>({type})}},
          {client, number, SecurityChoice{type}}};
}

Steps vencrypt_greeting() {
  return choose(S::vencrypt) + Steps{{server, "00 02", VeNCryptVersion<server>{{0, 2}}},
                                     {client, "00 02", VeNCryptVersion<client>{{0, 2}}}};
}

Steps vencrypt(S subtype) {
  const std::string number = hex_number(static_cast<int>(subtype), 4);
  return vencrypt_greeting() + Steps{{server, "00", VeNCryptVersionStatus{false}},
                                     {server, "01 " + number, VeNCryptSubtypes{kept<S>({subtype})}},
                                     {client, number, VeNCryptChoice{subtype}}};
}

Steps tls(S subtype) {
  return vencrypt(subtype) + Steps{{server, "01", VeNCryptReady{1}},
                                   {server, "", Unreadable{subtype, true}},
                                   {server, "", StartTls{subtype}}};
}

Steps vnc(bool correct = true) {
  return {{server, to_hex(challenge), VncChallenge{challenge}},
          {client, to_hex(response), VncResponse{response}},
          {client, "", LoginAttempt{correct}}};
}

Steps plain(bool correct = true) {
  return {{client, "00000003 00000006 'ann' 's3cret'", PlainLogin{"ann", "s3cret"}},
          {client, "", LoginAttempt{correct}}};
}

Steps reason(std::string_view text) {
  return {{server, hex_number(std::ssize(text), 4) + to_hex(as_bytes(text)), FailureReason{text}}};
}

Steps passed() { return {{server, "00000000", SecurityResult{0}}}; }
Steps failed() { return {{server, "00000001", SecurityResult{1}}}; }

Steps init() {
  return {{client, "01", ClientInit{true}},
          {server, "0002 0001 10 10 00 01 001f 003f 001f 0b 05 00 000000 00000000",
           ServerInit{{2, 1}, rgb565}}};
}

Steps tight_init() { return init() + Steps{{server, "0000 0000 0000 0000", TightCapabilities{}}}; }

Steps dictate(S type) {
  return {{server, hex_number(static_cast<int>(type), 4), SecurityDictated{type}}};
}

std::vector<Script> admissions() {
  const Steps tight = choose(S::tight) + Steps{{server, "00000000", TightTunnels{}}};
  const Steps no_logins{{server, "00000000", TightLogins{}}};
  const Steps tight_vnc{{server, "00000001 00000002 'STDV' 'VNCAUTH_'",
                         TightLogins{kept<Capability>({tight_vnc_login})}},
                        {client, "00000002", TightLoginChoice{2}}};
  const Steps tunnel_and_unix{{server, "00000001 00000000 'TGHT' 'NOTUNNEL'",
                               TightTunnels{kept<Capability>({tight_no_tunnel})}},
                              {client, "00000000", TightTunnelChoice{0}},
                              {server, "00000001 00000081 'TGHT' 'ULGNAUTH'",
                               TightLogins{kept<Capability>({tight_unix_login})}},
                              {client, "00000081", TightLoginChoice{129}}};
  const Steps tight_or_none{{server, "02 10 01", SecurityTypes{kept<S>({S::tight, S::none})}},
                            {client, "10", SecurityChoice{S::tight}},
                            {server, "00000000", TightTunnels{}}};
  const auto both = [](std::string name, int minor, S type, const Steps& steps) {
    return Script{std::move(name), viewer({3, minor}, {type}), host({type}), greet(minor) + steps};
  };
  return {
      both("3.3, None", 3, S::none, dictate(S::none) + init()),
      both("3.3, VNC, as macOS does (F15)", 3, S::vnc, dictate(S::vnc) + vnc() + passed() + init()),
      both("3.5, which means 3.3", 5, S::vnc, dictate(S::vnc) + vnc() + passed() + init()),
      both("3.7, None", 7, S::none, choose(S::none) + init()),
      both("3.7, VNC", 7, S::vnc, choose(S::vnc) + vnc() + passed() + init()),
      both("3.8, None", 8, S::none, choose(S::none) + passed() + init()),
      both("Tight, VNC", 8, S::tight, tight + tight_vnc + vnc() + passed() + tight_init()),
      {"3.7, Tight, None", viewer({3, 7}, {S::tight}), host({S::tight, S::none}),
       greet(7) + tight_or_none + no_logins + tight_init()},
      {"3.8, Tight, None", viewer({3, 8}, {S::tight}), host({S::tight, S::none}),
       greet(8) + tight_or_none + no_logins + passed() + tight_init()},
      {"Tight, a tunnel list and Unix login", viewer({3, 8}, {S::tight, S::plain}), std::nullopt,
       greet(8) + choose(S::tight) + tunnel_and_unix + plain() + passed() + tight_init()},
      both("Plain", 8, S::plain, vencrypt(S::plain) + plain() + passed() + init()),
      both("X509None", 8, S::x509_none, tls(S::x509_none) + passed() + init()),
      both("3.7, X509None", 7, S::x509_none, tls(S::x509_none) + passed() + init()),
      both("X509Vnc", 8, S::x509_vnc, tls(S::x509_vnc) + vnc() + passed() + init()),
      both("X509Plain", 8, S::x509_plain, tls(S::x509_plain) + plain() + passed() + init()),
      both("TLSVnc", 8, S::tls_vnc, tls(S::tls_vnc) + vnc() + passed() + init())};
}

std::vector<Script> refusals() {
  const auto wrong = [](std::string name, int minor, S type, const Steps& steps) {
    return Script{std::move(name), viewer({3, minor}, {type}), host({type}, "other"),
                  greet(minor) + steps, true};
  };
  const Steps why = reason("Authentication failed");
  const Steps no_types{{server, "00", SecurityTypes{}}};
  return {
      wrong("3.3, wrong password", 3, S::vnc, dictate(S::vnc) + vnc(false) + failed()),
      wrong("3.7, wrong password", 7, S::vnc, choose(S::vnc) + vnc(false) + failed()),
      wrong("3.8, wrong password", 8, S::vnc, choose(S::vnc) + vnc(false) + failed() + why),
      wrong("Plain, wrong password", 8, S::plain,
            vencrypt(S::plain) + plain(false) + failed() + why),
      wrong("3.3 against TLS only", 3, S::x509_vnc,
            dictate(S::invalid) + reason("This server's security types need RFB 3.7 or later")),
      {"no security types", viewer({3, 8}, {S::none}), host({}),
       greet(8) + no_types + reason("This server accepts no connections"), true},
      {"VeNCrypt's version turned down", viewer({3, 8}, {S::plain}), std::nullopt,
       greet(8) + vencrypt_greeting() + Steps{{server, "01", VeNCryptVersionStatus{true}}}, true},
      {"TLS not ready", viewer({3, 8}, {S::x509_vnc}), std::nullopt,
       greet(8) + vencrypt(S::x509_vnc) + Steps{{server, "00", VeNCryptReady{0}}}, true}};
}

std::vector<Script> strangers() {
  const auto banner = [](const std::string& text, Version version) {
    return Steps{{server, "'RFB " + text + "\n'", ServerVersion{version}},
                 {client, "'RFB 003.008\n'", ClientVersion{}}};
  };
  const auto open = [&](const std::string& text, Version version) {
    return Script{"a server of " + text, viewer({3, 8}, {S::none}), std::nullopt,
                  banner(text, version) + choose(S::none) + passed() + init()};
  };
  const auto opaque = [](std::string name, const Steps& steps, S type, bool encrypted) {
    const Steps rest{{server, "", Unreadable{type, encrypted}},
                     {server, "00000800 a5*40", Bell{}, "02"}};
    return Script{std::move(name), std::nullopt, std::nullopt, greet(8) + steps + rest};
  };
  const Steps apple{
      {server, "'RFB 003.889\n'", ServerVersion{{3, 889}}},
      {client, "'RFB 003.889\n'", ClientVersion{{3, 889}}},
      {server, "02 1e 23", SecurityTypes{kept<S>({S::apple, S{35}})}},
      {client, "1e", SecurityChoice{S::apple}},
      {server, "0002 0004 fffffffb 01020304",
       AppleParameters{
           .generator = 2, .prime = kept("fffffffb"), .public_value = kept("01020304")}},
      {client, "c5*128 05060708", AppleResponse{kept("c5*128"), kept("05060708"), 4}}};
  const Steps old{{server, "'RFB 003.006\n'", ServerVersion{{3, 6}}},
                  {client, "'RFB 003.003\n'", ClientVersion{{3, 3}}}};
  return {
      open("003.889", {3, 889}),
      open("004.001", {4, 1}),
      open("005.000", {5, 0}),
      {"UltraVNC's 3.6", viewer({3, 8}, {S::none}), std::nullopt, old + dictate(S::none) + init()},
      {"Apple", std::nullopt, std::nullopt, apple + passed() + init()},
      opaque("RSA-AES", choose(S{5}), S{5}, true),
      opaque("MSLogonII", choose(S{113}), S{113}, false),
      opaque("X509Ident", vencrypt(S{267}), S{267}, true)};
}

}  // namespace

std::vector<Script> scripts_of_logins() {
  std::vector<Script> scripts = admissions();
  for (const auto& more : {refusals(), strangers()}) {
    scripts.insert(scripts.end(), more.begin(), more.end());
  }
  return scripts;
}

}  // namespace deskproto::testing
