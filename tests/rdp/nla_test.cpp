#include <algorithm>
#include <numeric>

#include "proto/adapters/nettle_nla.hpp"
#include "tests/catch.hpp"
#include "tests/rdp/pair.hpp"

using namespace proto;
using namespace proto::rdp;
using deskproto::testing::line_of;
using deskproto::testing::RdpPair;

namespace {

adapters::NettleNla crypto;

NlaConfig nla_config(std::uint8_t seed) {
  NlaConfig config{&crypto};
  std::iota(config.random.begin(), config.random.end(), seed);
  return config;
}

struct Login : RdpPair {
  explicit Login(Text password = "pässword")
      : RdpPair{{.password = "pässword", .size = {640, 480}, .nla = nla_config(1)},
                {.username = "ann", .password = password, .nla = nla_config(100)}} {}
};

RdpPair::Buffer wide(Text text) {
  RdpPair::Buffer bytes(2 * text.size());
  REQUIRE(to_utf16(text, bytes));
  return bytes;
}

}  // namespace

TEST_CASE("keys and seals are those of the example in MS-NLMP 4.2.4") {
  namespace ntlm = rdp::detail::ntlm;
  CHECK(ntlm::response_key(crypto, wide("Password"), wide("User"), wide("Domain")) ==
        ntlm::Digest{0x0c, 0x86, 0x8a, 0x40, 0x3b, 0xfd, 0x7a, 0x93, 0xa3, 0x00, 0x1e, 0xf2, 0x2e,
                     0xf0, 0x2e, 0x3f});
  ntlm::Digest session_key{};
  session_key.fill(0x55);
  RdpPair::Buffer token = wide("........Plaintext");
  ntlm::Seal{crypto, session_key, Side::client}.seal(token);
  CHECK(token == RdpPair::Buffer{0x01, 0x00, 0x00, 0x00, 0x7f, 0xb3, 0x8e, 0xc5, 0xc5,
                                 0x5d, 0x49, 0x76, 0x00, 0x00, 0x00, 0x00, 0x54, 0xe5,
                                 0x01, 0x65, 0xbf, 0x19, 0x36, 0xdc, 0x99, 0x60, 0x20,
                                 0xc1, 0x81, 0x1b, 0x0f, 0x06, 0xfb, 0x5f});
}

TEST_CASE("the right password leads through NLA to an active session") {
  Login pair;
  pair.talk();
  CHECK(pair.server.conversation().encryption() == Encryption::nla);
  CHECK((pair.server.running() && pair.client.running()));
}

TEST_CASE("a wrong password is refused with the code for one") {
  Login pair{GENERATE(Text{"password"}, Text{""})};
  pair.talk();
  CHECK(line_of(pair.server.error()) == "refused, CredSsp, password=0");
  CHECK(pair.client.error().value == CredSsp::logon_failure);
  CHECK(pair.client.conversation().size().empty());
}

TEST_CASE("a relay with a key of its own cannot pass a login on") {
  Login pair;
  pair.key_seen_by_client = {9, 9, 9};
  pair.talk();
  CHECK(pair.server.error().cause == Cause::refused);
  CHECK(!pair.client.running());
}

TEST_CASE("a change to any of the five messages of NLA ends the login") {
  const int spoilt = GENERATE(2, 3, 4, 5, 6);
  Login pair;
  int flight = 0;
  pair.meddle = [&](RdpPair::Buffer& bytes) {
    if (flight++ == spoilt) bytes.at(45) ^= 1;
  };
  pair.talk();
  CHECK((pair.server.error() || pair.client.error()));
  CHECK(!pair.server.conversation().logged_in());
}

TEST_CASE("a message of NLA that is over the limit is refused by its first bytes") {
  Login pair;
  int flight = 0;
  pair.meddle = [&](RdpPair::Buffer& bytes) {
    if (flight++ == 2) bytes = {0x30, 0x82, 0x40, 0x00};
  };
  pair.talk();
  CHECK(pair.server.error().cause == Cause::over_limit);
}
