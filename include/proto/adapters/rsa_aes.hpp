#pragma once

// The four RSA-AES security types of TigerVNC, wayvnc, RealVNC and noVNC. Link `deskproto::nettle`
// and `deskproto::openssl`.

#include <openssl/pem.h>
#include <openssl/rand.h>

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "proto/adapters/channel.hpp"
#include "proto/adapters/detail/rsa_aes_ciphers.hpp"
#include "proto/rfb/messages/security_types.hpp"

namespace proto::adapters {

/// A private RSA key. Copies share it. The functions that make one throw `Failure`.
class RsaKey {
 public:
  static RsaKey generate() {
    return {EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{2048}), "a new RSA key"};
  }
  static RsaKey from_file(const std::string& path) {
    const detail::Owned<BIO> file{BIO_new_file(path.c_str(), "r"), BIO_free_all};
    return {file ? PEM_read_bio_PrivateKey(file.get(), nullptr, detail::no_passphrase, nullptr)
                 : nullptr,
            "the RSA key '" + path + "'"};
  }

  EVP_PKEY* get() const { return key_.get(); }
  /// The public part, as it is sent.
  Bytes message() const { return message_; }
  /// The SHA-256 of that, for `Trust::fingerprint`.
  std::string fingerprint() const {
    return fingerprint_text(detail::hash_of(EVP_sha256(), message_));
  }
  /// The first 8 bytes of its SHA-1, which is what the viewers of TigerVNC and noVNC show.
  std::string short_fingerprint() const {
    return fingerprint_text(Bytes{detail::hash_of(EVP_sha1(), message_)}.first(8), '-');
  }

 private:
  RsaKey(EVP_PKEY* key, const std::string& what) : key_{key, EVP_PKEY_free} {
    if (key != nullptr && EVP_PKEY_is_a(key, "RSA") == 1) message_ = detail::public_message_of(key);
    if (!message_.empty()) return;
    throw Failure{
        "cannot use " + what + ": " +
        (key == nullptr ? detail::take_openssl_error() : "it is of another kind or size") +
        "; give a PEM key of 1024 to 8192 bits with no passphrase"};
  }

  std::shared_ptr<EVP_PKEY> key_;
  detail::ByteVector message_;
};

/// Takes the place of TLS after `rfb::StartTls`. To the session, the credentials are an
/// `rfb::PlainLogin`: a client's channel takes that first, and a server's gives it first.
class RsaAesChannel final : public Channel {
 public:
  static std::unique_ptr<Channel> server(rfb::Security type, RsaKey key, bool wants_username) {
    auto channel = std::make_unique<RsaAesChannel>(Side::server, type, std::move(key));
    if (wants_username) channel->subtype_.subtype = rfb::RsaAesSubtype::name_and_password;
    channel->output_.add(channel->key_.message());
    return channel;
  }
  /// A client's `key` proves nothing, so any will do.
  static std::unique_ptr<Channel> client(rfb::Security type, RsaKey key, Trust trust) {
    auto channel = std::make_unique<RsaAesChannel>(Side::client, type, std::move(key));
    channel->trust_ = std::move(trust);
    return channel;
  }

  RsaAesChannel(Side side, rfb::Security type, RsaKey key)
      : is_server_{side == Side::server},
        is_256_{type >= rfb::Security::rsa_aes_256},
        stays_encrypted_{rfb::encrypts(type)},
        key_{std::move(key)} {}

  void feed(Bytes input) override {
    if (!ended()) input_.add(input);
  }

  /// A server's session only waits for the login, which may wait for a person who checks our key.
  bool handshake() override {
    if (!is_server_) advance();
    return !ended() && (is_server_ || stage_ >= Stage::login);
  }

  Bytes read(MutableBytes buffer) override {
    advance();
    if (stage_ != Stage::running) return {};
    if (!login_.empty()) return login_.move_to(buffer);
    // A record at a time, so that what is genuine is read before a fault ends the channel.
    while (stays_encrypted_ && plain_.empty() && unseal()) continue;
    return plain_.empty() && !stays_encrypted_ ? input_.move_to(buffer) : plain_.move_to(buffer);
  }

  void write(Bytes plain) override {
    if (stage_ == Stage::running) return stays_encrypted_ ? seal(plain) : output_.add(plain);
    if (is_server_ || stage_ != Stage::login) return;
    login_.add(plain);
    send_login();
  }

  Bytes output() const override { return output_.view(); }
  void clear_output() override { output_.clear(); }

 private:
  enum class Stage : std::uint8_t { key, random, hash, subtype, login, running };

  const EVP_MD* algorithm() const { return is_256_ ? EVP_sha256() : EVP_sha1(); }
  std::size_t key_size() const { return is_256_ ? 32 : 16; }

  bool fail(const std::string& why) {
    end("RSA-AES failed: " + why);
    return false;
  }

  template <class M>
  std::optional<M> take(detail::ByteQueue& from) {
    const Result<M> message = wire::parse<M>(from.view());
    from.consume(message.size());
    if (message) return *message;
    if (!message.need_more()) fail(ErrorText{message.error()}.c_str());
    return std::nullopt;
  }

  void seal(Bytes plain) {
    // TigerVNC's records are no longer, so every peer takes these.
    constexpr std::size_t longest = 8192;
    for (; !plain.empty(); plain = plain.subspan(up_to(plain, longest).size())) {
      sealer_->seal(up_to(plain, longest), output_);
    }
  }
  void seal_message(const auto& message) {
    detail::ByteQueue bytes;
    bytes.add_message(message);
    seal(bytes.view());
  }

  bool unseal() {
    const auto record = ended() ? std::nullopt : take<rfb::RsaAesRecord>(input_);
    return record && (unsealer_->unseal(*record, plain_) || fail("a record is not genuine"));
  }

  void advance() {
    while (!ended() && step()) continue;
  }

  /// False if it needs more input.
  bool step() {
    switch (stage_) {
      case Stage::key: return take_key();
      case Stage::random: return take_random();
      case Stage::hash: return take_hash() || unseal();
      case Stage::subtype: return take_subtype() || unseal();
      case Stage::login: return is_server_ && (take_login() || unseal());
      default: return false;
    }
  }

  bool take_key() {
    const Bytes start = input_.view();
    const auto message = take<rfb::RsaAesKey>(input_);
    if (!message) return false;
    peer_message_.assign(start.begin(), start.end() - static_cast<std::ptrdiff_t>(input_.size()));
    if (!is_server_) {
      const std::string objection = trust_.objection_to(
          fingerprint_text(detail::hash_of(EVP_sha256(), peer_message_)), "nothing vouches for it");
      if (!objection.empty()) {
        end("the RSA key is not trusted: " + objection);
        return false;
      }
      output_.add(key_.message());
    }
    const auto peer_key = detail::public_key_of(*message);
    random_ = random_bytes();
    const auto encrypted =
        peer_key ? detail::run_rsa(peer_key.get(), true, random_) : detail::ByteVector{};
    if (encrypted.empty()) return fail("the other side's key cannot be used");
    output_.add_message(rfb::RsaAesRandom{encrypted});
    stage_ = Stage::random;
    return true;
  }

  detail::ByteVector random_bytes() const {
    detail::ByteVector bytes(key_size());
    if (RAND_bytes(bytes.data(), static_cast<int>(bytes.size())) != 1) {
      throw Failure{"there is no randomness: " + detail::take_openssl_error()};
    }
    return bytes;
  }

  bool take_random() {
    const auto message = take<rfb::RsaAesRandom>(input_);
    if (!message) return false;
    // Bad padding must look like a wrong number, or it would let a stranger decrypt with our key.
    detail::ByteVector theirs = random_bytes();
    detail::ByteVector decrypted = detail::run_rsa(key_.get(), false, message->encrypted);
    if (decrypted.size() == theirs.size()) theirs.swap(decrypted);
    sealer_.emplace(Bytes{detail::hash_of(algorithm(), theirs, random_)}.first(key_size()));
    unsealer_.emplace(Bytes{detail::hash_of(algorithm(), random_, theirs)}.first(key_size()));
    seal(detail::hash_of(algorithm(), key_.message(), peer_message_));
    stage_ = Stage::hash;
    return true;
  }

  bool take_hash() {
    if (std::cmp_less(plain_.size(), EVP_MD_get_size(algorithm()))) return false;
    const detail::ByteVector expected = detail::hash_of(algorithm(), peer_message_, key_.message());
    if (!equal_in_constant_time(expected, plain_.view().first(expected.size()))) {
      return fail("the two sides have seen different keys");
    }
    plain_.consume(expected.size());
    if (is_server_) seal_message(subtype_);
    stage_ = is_server_ ? Stage::login : Stage::subtype;
    return true;
  }

  bool take_subtype() {
    const auto message = take<rfb::RsaAesSubtype>(plain_);
    if (!message) return false;
    subtype_ = *message;
    stage_ = Stage::login;
    return true;
  }

  bool take_login() {
    const auto message = take<rfb::RsaAesLogin>(plain_);
    if (!message) return false;
    login_.add_message(rfb::PlainLogin{message->username, message->password});
    stage_ = Stage::running;
    return true;
  }

  void send_login() {
    const auto login = take<rfb::PlainLogin>(login_);
    if (!login) return;
    if (login->username.size() > UINT8_MAX || login->password.size() > UINT8_MAX) {
      fail("it takes no name or password of over 255 bytes");
      return;
    }
    const bool named = subtype_.subtype == rfb::RsaAesSubtype::name_and_password;
    seal_message(rfb::RsaAesLogin{named ? login->username : Text{}, login->password});
    stage_ = Stage::running;
    stays_encrypted_ ? seal(login_.view()) : output_.add(login_.view());
    login_.clear();
  }

  bool is_server_;
  bool is_256_;
  bool stays_encrypted_;
  RsaKey key_;
  Trust trust_;
  rfb::RsaAesSubtype subtype_;
  Stage stage_ = Stage::key;
  detail::ByteVector peer_message_;
  detail::ByteVector random_;
  std::optional<detail::RecordCipher> sealer_;
  std::optional<detail::RecordCipher> unsealer_;
  detail::ByteQueue input_;
  detail::ByteQueue plain_;
  detail::ByteQueue login_;  ///< The session's `PlainLogin`, on its way in or out.
  detail::ByteQueue output_;
};

}  // namespace proto::adapters
