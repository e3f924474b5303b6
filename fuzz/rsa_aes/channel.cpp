// Two RSA-AES channels talk, and the input damages what passes between them. Each must read only
// what the other has written, and all of it if nothing was damaged.

#include <algorithm>
#include <string>

#include "fuzz/generator.hpp"
#include "proto/adapters/rsa_aes.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using adapters::Channel;
using adapters::RsaAesChannel;
using Buffer = std::vector<std::uint8_t>;

class Conversation {
 public:
  explicit Conversation(Generator& choose) : choose_{choose} {}

  /// Returns what `to` can then read.
  std::string pass(Channel& from, Channel& to) {
    Buffer bytes{from.output().begin(), from.output().end()};
    from.clear_output();
    if (choose_.seldom()) damage(bytes);
    std::string read;
    for_each_cut(bytes, choose_.byte(), [&](Bytes piece) {
      to.feed(piece);
      std::array<std::uint8_t, 100> room{};
      for (Bytes plain; to.handshake() && !(plain = to.read(room)).empty();) read += as_text(plain);
    });
    return read;
  }

  bool damaged = false;

 private:
  void damage(Buffer& bytes) {
    const Buffer before = bytes;
    const auto place =
        bytes.begin() + static_cast<std::ptrdiff_t>(choose_.number(2) % (bytes.size() + 1));
    const Bytes other = choose_.bytes();
    if (choose_.flag()) {
      bytes.insert(place, other.begin(), other.end());
    } else {
      std::copy_n(other.begin(), std::min(std::ssize(other), bytes.end() - place), place);
    }
    damaged |= bytes != before;
  }

  Generator& choose_;
};

}  // namespace

void run(Bytes input) {
  using enum rfb::Security;
  static const adapters::RsaKey key = adapters::RsaKey::generate();
  Generator choose{input};
  const rfb::Security type =
      choose.one_of(std::array{rsa_aes, rsa_aes_256, rsa_aes_unencrypted, rsa_aes_256_unencrypted});
  const auto server = RsaAesChannel::server(type, key, true);
  const bool trusted = !choose.seldom();
  const bool by_fingerprint = choose.flag();
  const std::string fingerprint = trusted ? key.fingerprint() : key.short_fingerprint();
  const auto client = RsaAesChannel::client(
      type, key, {.verify = !trusted, .fingerprint = by_fingerprint ? fingerprint : ""});
  const rfb::PlainLogin login{Text{choose.bytes(choose.byte())}, Text{choose.bytes(choose.byte())}};
  Buffer said(wire::size_of(login));
  require(static_cast<bool>(wire::serialise(login, said)), "the login cannot be written");
  const std::size_t login_size = said.size();
  said.resize(login_size + choose.count() * 20, 'x');

  Conversation conversation{choose};
  std::string heard, answered;
  for (int turn = 0; turn < 3; ++turn) {
    answered += conversation.pass(*server, *client);
    if (turn == 2 && client->handshake()) client->write(said);
    heard += conversation.pass(*client, *server);
  }
  if (!heard.empty()) server->write(as_bytes("welcome"));
  answered += conversation.pass(*server, *client);

  // Once the login is over, the unencrypted types protect nothing.
  const bool is_protected = rfb::encrypts(type);
  require(as_text(said).starts_with(is_protected ? heard : heard.substr(0, login_size)) &&
              (!is_protected || std::string_view{"welcome"}.starts_with(answered)),
          "a channel has read what was never written");
  require(trusted || (heard.empty() && !client->handshake()), "a key was trusted without ground");
  require(!trusted || conversation.damaged || (heard == as_text(said) && answered == "welcome"),
          "something was lost");
}

}  // namespace deskproto::fuzz
