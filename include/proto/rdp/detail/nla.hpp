#pragma once

// The two sides of NLA: NTLM within CredSSP, bound to the key of the server's TLS (MS-CSSP 3.1.5).

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rdp/detail/ntlm.hpp"
#include "proto/rdp/messages/credssp.hpp"

namespace proto::rdp {

/// Of the server's TLS key, which is enough for RSA with 8192 bits.
inline constexpr std::size_t max_public_key_bytes = 1100;
/// Of a message of NTLM, and of sealed credentials.
inline constexpr std::size_t max_nla_token_bytes = 4096;

namespace detail {

template <std::size_t Capacity>
class KeptBytes {
 public:
  /// False if they do not fit.
  constexpr bool assign(Bytes bytes) noexcept {
    size_ = bytes.size() <= Capacity ? bytes.size() : 0;
    copy_bytes(bytes.first(size_), bytes_.data());
    return size_ == bytes.size();
  }
  /// Keeps what `write(wire::Writer&)` writes, or nothing if that does not fit.
  constexpr MutableBytes fill(auto write) noexcept {
    wire::Writer out{bytes_};
    write(out);
    size_ = out.overflowed() ? 0 : out.size();
    return view();
  }
  constexpr MutableBytes view() noexcept { return MutableBytes{bytes_}.first(size_); }

 private:
  std::array<std::uint8_t, Capacity> bytes_{};
  std::size_t size_ = 0;
};

/// A `CredSsp` that a side gives views that side, until its next call.
class NlaSide {
 public:
  explicit NlaSide(const NlaConfig& config) noexcept : config_{config} {}

  Error begin(Bytes public_key) noexcept {
    if (!public_key.empty() && public_key_.assign(public_key)) return {};
    return {public_key.empty() ? Cause::invalid_value : Cause::over_limit, CredSsp::name,
            "public key", std::ssize(public_key)};
  }

 protected:
  static constexpr std::size_t signature_size = ntlm::Seal::signature_size;

  NlaCrypto& crypto() const noexcept { return *config_.crypto; }

  void start_sealing(const ntlm::Digest& session_key) noexcept {
    for (const Side side : {Side::client, Side::server})
      seals_[index_of(side)] = {crypto(), session_key, side};
  }

  /// What that side seals to show which key it sees.
  void write_binding(wire::Writer& out, Side from) noexcept {
    const Bytes key = public_key_.view();
    if (version_ >= CredSsp::hashing_version) {
      const std::string_view way = from == Side::client ? "Client-To-Server" : "Server-To-Client";
      return out.write(crypto().sha256(
          {as_bytes("CredSSP "), as_bytes(way), as_bytes({" Binding Hash\0", 14}), nonce_, key}));
    }
    out.write(u8, key[0] + (from == Side::server ? 1 : 0));
    out.write(key.subspan(1));
  }

  Bytes sealed(Side from, auto write) noexcept {
    const MutableBytes token = sealed_.fill([&](wire::Writer& out) {
      out.advance(signature_size);
      write(out);
    });
    seals_[index_of(from)].seal(token);
    return token;
  }

  bool open(Side from, Bytes token) noexcept {
    return sealed_.assign(token) && seals_[index_of(from)].open(sealed_.view());
  }

  bool is_bound(Side from, Bytes binding) noexcept {
    KeptBytes<max_public_key_bytes> expected;
    expected.fill([&](wire::Writer& out) { write_binding(out, from); });
    return open(from, binding) &&
           equal_in_constant_time(expected.view(), sealed_.view().subspan(signature_size));
  }

  NlaConfig config_;
  std::uint32_t version_ = CredSsp::latest_version;
  std::array<std::uint8_t, 32> nonce_{};
  KeptBytes<256> negotiate_;

 private:
  KeptBytes<max_public_key_bytes> public_key_;
  KeptBytes<max_nla_token_bytes> sealed_;
  std::array<ntlm::Seal, 2> seals_{};
};

class NlaServer : public NlaSide {
 public:
  using NlaSide::NlaSide;

  enum class Step : std::uint8_t { negotiate, authenticate, credentials };
  Step step() const noexcept { return step_; }

  Result<CredSsp> challenge(const CredSsp& request) noexcept {
    ntlm::Message message{request.token, ntlm::Type::negotiate, 16};
    message.require_flags(12);
    if (message.error) return message.error;
    if (!negotiate_.assign(request.token)) {
      return Error{Cause::over_limit, CredSsp::name, "negoToken", std::ssize(request.token)};
    }
    if (request.version < version_) version_ = request.version;
    step_ = Step::authenticate;
    const Bytes token = challenge_.fill([&](wire::Writer& out) { write_challenge(out); });
    return {CredSsp{.version = version_, .token = token}, 0};
  }

  /// Whether the client knows the password, which is in UTF-16, and sees our key.
  Result<bool> judge(const CredSsp& request, Bytes password) noexcept {
    using namespace ntlm;
    Message message{request.token, Type::authenticate, 64};
    const Bytes response = message.field(20), domain = message.field(28),
                username = message.field(36);
    const Bytes wrapped_key = message.field(52);
    if (message.error) return message.error;
    step_ = Step::credentials;
    // NTLMv1 and the anonymous login have shorter responses.
    Digest session_key{};
    if (response.size() < sizeof(Digest) + pairs_at || wrapped_key.size() != session_key.size())
      return {false, 0};

    const Digest key = response_key(crypto(), password, username, domain);
    const Bytes blob = response.subspan(sizeof(Digest));
    const Digest proof = crypto().hmac_md5(key, {challenge_.view().subspan(challenge_at, 8), blob});
    copy_bytes(wrapped_key, session_key.data());
    crypto().rc4(crypto().hmac_md5(key, {proof}), 0, session_key);
    start_sealing(session_key);
    copy_bytes(up_to(request.nonce, nonce_.size()), nonce_.data());
    return {equal_in_constant_time(proof, response.first(proof.size())) &&
                is_whole(request.token, blob, session_key) &&
                is_bound(Side::client, request.binding),
            0};
  }

  CredSsp acceptance() noexcept {
    return {.version = version_, .binding = sealed(Side::server, [&](wire::Writer& out) {
                                   write_binding(out, Side::server);
                                 })};
  }
  CredSsp refusal() const noexcept {
    return {.version = version_, .error = CredSsp::logon_failure};
  }

  /// They hold the password again, so only their seal is looked at.
  Error take_credentials(const CredSsp& request) noexcept {
    if (open(Side::client, request.credentials)) return {};
    return {Cause::invalid_value, CredSsp::name, "authInfo", std::ssize(request.credentials)};
  }

 private:
  void write_challenge(wire::Writer& out) const noexcept {
    using namespace ntlm;
    const Bytes name = as_bytes({"D\0E\0S\0K\0T\0O\0P\0", 14});
    // The NetBIOS and DNS names of the domain and of the computer.
    constexpr std::array<std::uint16_t, 4> names{2, 1, 4, 3};
    MessageWriter message{out, Type::challenge, 56};
    message.field(name.size());
    out.write(u32le, usual_flags | is_server_with_target_info);
    out.write(Bytes{config_.random}.first(8));
    out.write(std::array<std::uint8_t, 8>{});
    message.field(names.size() * (4 + name.size()) + 12 + 4);
    message.version();
    out.write(name);
    for (const std::uint16_t id : names) write_pair(out, id, name);
    out.write(u32le, 8 << 16 | time_pair);
    out.write(u32le, config_.time);
    out.write(u32le, config_.time >> 32);
    out.write(u32le, 0);
  }

  /// Whether the three messages are as they were sent, if the client vouches for that.
  bool is_whole(Bytes authenticate, Bytes blob, const ntlm::Digest& session_key) noexcept {
    using namespace ntlm;
    bool has_code = false;
    for_each_pair(blob.subspan(pairs_at), [&](std::uint16_t id, Bytes value) {
      has_code |= id == flags_pair && (wire::Reader{value}.read(u32le) & has_integrity_code) != 0;
    });
    if (!has_code) return true;
    if (authenticate.size() < integrity_code_at + sizeof(Digest)) return false;
    const Digest code = crypto().hmac_md5(
        session_key, {negotiate_.view(), challenge_.view(), authenticate.first(integrity_code_at),
                      Digest{}, authenticate.subspan(integrity_code_at + sizeof(Digest))});
    return equal_in_constant_time(code, authenticate.subspan(integrity_code_at, sizeof(Digest)));
  }

  Step step_ = Step::negotiate;
  KeptBytes<160> challenge_;
};

class NlaClient : public NlaSide {
 public:
  using NlaSide::NlaSide;

  CredSsp negotiate() noexcept {
    copy_bytes(Bytes{config_.random}.last(nonce_.size()), nonce_.data());
    const Bytes token = negotiate_.fill([](wire::Writer& out) {
      ntlm::MessageWriter message{out, ntlm::Type::negotiate, 40};
      out.write(u32le, ntlm::usual_flags);
      for (int fields = 0; fields < 2; ++fields) message.field(0);
      message.version();
    });
    return {.token = token, .nonce = nonce_};
  }

  /// The credentials go only to a server that has shown that it knows the password already.
  Result<CredSsp> answer(const CredSsp& request, const PasswordCredentials& login) noexcept {
    if (token_.view().empty()) return authenticate(request, login);
    if (!is_bound(Side::server, request.binding)) {
      return Error{Cause::invalid_value, CredSsp::name, "pubKeyAuth", std::ssize(request.binding)};
    }
    const auto write = [&](wire::Writer& out) { static_cast<void>(wire::write(out, login)); };
    return {CredSsp{.credentials = sealed(Side::client, write)}, 0};
  }

 private:
  Result<CredSsp> authenticate(const CredSsp& request, const PasswordCredentials& login) noexcept {
    using namespace ntlm;
    Message challenge{request.token, Type::challenge, 48};
    challenge.require_flags(20);
    const Bytes pairs = challenge.field(40);
    if (challenge.error) return challenge.error;
    if (request.version < version_) version_ = request.version;

    KeptBytes<max_nla_token_bytes / 2> blob;
    if (blob.fill([&](wire::Writer& out) { write_blob(out, pairs); }).empty()) {
      return Error{Cause::over_limit, CredSsp::name, "target information", std::ssize(pairs)};
    }
    const Digest key = response_key(crypto(), login.password, login.username, login.domain);
    const Digest proof =
        crypto().hmac_md5(key, {request.token.subspan(challenge_at, 8), blob.view()});
    Digest session_key{};
    copy_bytes(Bytes{config_.random}.subspan(8, session_key.size()), session_key.data());
    Digest wrapped_key = session_key;
    crypto().rc4(crypto().hmac_md5(key, {proof}), 0, wrapped_key);

    const MutableBytes token = token_.fill([&](wire::Writer& out) {
      constexpr std::array<std::uint8_t, 24> no_lm_response{};
      MessageWriter message{out, Type::authenticate, integrity_code_at + sizeof(Digest)};
      for (const std::size_t size :
           {no_lm_response.size(), proof.size() + blob.view().size(), login.domain.size(),
            login.username.size(), std::size_t{0}, wrapped_key.size()}) {
        message.field(size);
      }
      out.write(u32le, usual_flags);
      message.version();
      out.write(Digest{});
      for (const Bytes part : NlaCrypto::Parts{no_lm_response, proof, blob.view(), login.domain,
                                               login.username, wrapped_key}) {
        out.write(part);
      }
    });
    copy_bytes(crypto().hmac_md5(session_key, {negotiate_.view(), request.token, token}),
               &token[integrity_code_at]);
    start_sealing(session_key);
    const Bytes binding =
        sealed(Side::client, [&](wire::Writer& out) { write_binding(out, Side::client); });
    return {CredSsp{.token = token, .binding = binding, .nonce = nonce_}, 0};
  }

  void write_blob(wire::Writer& out, Bytes pairs) const noexcept {
    using namespace ntlm;
    std::array<std::uint8_t, 8> time{};
    for_each_pair(pairs, [&](std::uint16_t id, Bytes value) {
      if (id == time_pair) copy_bytes(up_to(value, time.size()), time.data());
    });
    out.write(std::array<std::uint8_t, 8>{1, 1});
    out.write(time);
    out.write(Bytes{config_.random}.first(8));
    out.write(u32le, 0);
    for_each_pair(pairs, [&](std::uint16_t id, Bytes value) {
      if (id != flags_pair) write_pair(out, id, value);
    });
    write_pair(out, flags_pair, std::array<std::uint8_t, 4>{has_integrity_code});
    out.write(std::array<std::uint8_t, 8>{});
  }

  KeptBytes<max_nla_token_bytes> token_;
};

}  // namespace detail
}  // namespace proto::rdp
