#include "conformance/protocols/rfb/scripted_login.hpp"

#include <fmt/format.h>
#include <openssl/bn.h>
#include <openssl/evp.h>

#include <algorithm>

#include "conformance/protocols/rfb/connection.hpp"
#include "proto/adapters/openssl.hpp"
#include "support/secrets.hpp"

namespace deskproto::rfb {
namespace {

using namespace proto::rfb;

/// The server's half of Apple's login, in the group of RFC 2409.
class AppleKey {
 public:
  AppleKey() {
    BN_rand(secret_.get(), 256, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY);
    BN_bn2binpad(modulus_.get(), prime_.data(), size);
    public_value_ = raise(std::array<std::uint8_t, 1>{generator});
  }

  AppleParameters parameters() const { return {generator, prime_, public_value_}; }

  std::string password_in(const AppleResponse& response) const {
    std::array<std::uint8_t, EVP_MAX_MD_SIZE> key{};
    EVP_Digest(raise(response.public_value).data(), size, key.data(), nullptr, EVP_md5(), nullptr);
    const std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> cipher{EVP_CIPHER_CTX_new(),
                                                                            EVP_CIPHER_CTX_free};
    AppleCipher::Credentials plain{};
    int count = 0;
    EVP_DecryptInit_ex(cipher.get(), EVP_aes_128_ecb(), nullptr, key.data(), nullptr);
    EVP_CIPHER_CTX_set_padding(cipher.get(), 0);
    EVP_DecryptUpdate(cipher.get(), plain.data(), &count, response.credentials.data(),
                      sizeof plain);
    const auto field = std::span{plain}.last(sizeof plain / 2);
    return {field.begin(), std::ranges::find(field, 0)};
  }

 private:
  static constexpr int size = 128;
  static constexpr std::uint8_t generator = 2;
  using Number = std::unique_ptr<BIGNUM, void (*)(BIGNUM*)>;
  using Value = std::array<std::uint8_t, size>;

  Value raise(proto::Bytes base) const {
    const Number number{BN_bin2bn(base.data(), static_cast<int>(base.size()), nullptr), BN_free};
    const Number power{BN_new(), BN_free};
    const std::unique_ptr<BN_CTX, void (*)(BN_CTX*)> scratch{BN_CTX_new(), BN_CTX_free};
    BN_mod_exp(power.get(), number.get(), secret_.get(), modulus_.get(), scratch.get());
    Value value{};
    BN_bn2binpad(power.get(), value.data(), size);
    return value;
  }

  Number modulus_{BN_get_rfc2409_prime_1024(nullptr), BN_free};
  Number secret_{BN_new(), BN_free};
  Value prime_{};
  Value public_value_{};
};

std::string_view expected_of_viewer_at(Stage stage) {
  switch (stage) {
    case Stage::client_version: return "a version such as \"RFB 003.008\\n\"";
    case Stage::security_choice: return "the choice of a security type";
    case Stage::tight_tunnel_choice: return "the choice of a Tight tunnel";
    case Stage::tight_login_choice: return "the choice of a Tight authentication type";
    case Stage::vencrypt_client_version: return "its version of VeNCrypt";
    case Stage::vencrypt_choice: return "the choice of a VeNCrypt sub-type";
    case Stage::tls_handshake: return "a TLS handshake, or the key exchange of RSA-AES";
    case Stage::client_init: return "ClientInit";
    default: return "its credentials";
  }
}

class Handshaker {
 public:
  Handshaker(ScriptedServer& server, Login login, const ViewerRun& run)
      : server_{server}, login_{std::move(login)}, run_{run}, may_decline_{!login_.types.empty()} {
    if (!may_decline_) login_.types = {run.demands_password ? Security::vnc : Security::none};
    server.on_credentials = [this](const Event& event) { judge_credentials(event); };
    server.set_write_size(login_.write_size);
  }
  Handshaker(const Handshaker&) = delete;
  Handshaker& operator=(const Handshaker&) = delete;
  ~Handshaker() {
    server_.on_credentials = nullptr;
    server_.set_write_size(0);
  }

  void run() {
    while (stage() != Stage::running && stage() != Stage::refused) {
      speaker_at(stage()) == proto::Side::client ? await_viewer() : speak();
    }
  }

 private:
  const Handshake& handshake() const { return server_.conversation().handshake(); }
  Stage stage() const { return handshake().stage(); }
  bool refuses(Login::Refusal when) const { return login_.refusal == when; }

  void speak() {
    const std::array encodings{Capability::of(7, "TGHTTIGHT___"),
                               Capability::of(99, "DESKUNKNOWN_")};
    switch (stage()) {
      case Stage::server_version: return server_.send(ServerVersion{login_.version});
      case Stage::security_dictated: return dictate();
      case Stage::security_types:
        if (refuses(Login::Refusal::at_once)) return server_.send(SecurityTypes{});
        return server_.send(SecurityTypes{login_.types});
      case Stage::tight_tunnels: return server_.send(TightTunnels{login_.tunnels});
      case Stage::tight_logins: return server_.send(TightLogins{login_.tight_logins});
      case Stage::vencrypt_server_version:
        return server_.send(VeNCryptVersion<proto::Side::server>{});
      case Stage::vencrypt_version_status:
        skip_unless(handshake().choice_was_offered(), "the viewer has no VeNCrypt 0.2");
        return server_.send(VeNCryptVersionStatus{});
      case Stage::vencrypt_subtypes: return server_.send(VeNCryptSubtypes{login_.subtypes});
      case Stage::vencrypt_ready: return server_.send(VeNCryptReady{});
      case Stage::tls_handshake: return encrypt();
      case Stage::vnc_challenge:
        random_bytes(challenge_);
        return server_.send(VncChallenge{challenge_});
      case Stage::apple_parameters: return server_.send(apple_.emplace().parameters());
      case Stage::security_result: return conclude();
      case Stage::failure_reason: return server_.send(FailureReason{"Refused, as a test"});
      case Stage::server_init:
        return server_.send(ServerInit{login_.size, login_.format, proto::Text{login_.name}});
      case Stage::tight_capabilities: return server_.send(TightCapabilities{{}, {}, encodings});
      default:
        throw Skip{fmt::format("the viewer chose {}, which the tool cannot follow",
                               describe(handshake().security()))};
    }
  }

  void dictate() {
    if (refuses(Login::Refusal::at_once)) return server_.send(SecurityDictated{});
    const auto type = std::ranges::find_if(login_.types, [](Security each) {
      return each == Security::none || each == Security::vnc;
    });
    skip_unless(type != login_.types.end(), "the viewer speaks version 3.3, which lacks this");
    server_.send(SecurityDictated{*type});
  }

  void encrypt() {
    const CheckOptions& options = run_.options;
    const std::array type{handshake().security()};
    std::shared_ptr<proto::adapters::TlsContext> certificate;
    if (uses_tls(type[0]) && has_server_key(type[0])) {
      certificate = options.tls_certificate.empty() ? proto::adapters::TlsContext::self_signed()
                                                    : proto::adapters::TlsContext::server(
                                                          options.tls_certificate, options.tls_key);
    }
    server_.start_tls(proto::adapters::ServerChannels{type, certificate, "", false}.open(type[0]));
    await_viewer();
  }

  void await_viewer() {
    const Stage waiting_at = stage();
    const auto has_spoken = [&] { return stage() != waiting_at; };
    const bool is_owed = waiting_at == Stage::client_version || waiting_at == Stage::client_init ||
                         waiting_at == Stage::vencrypt_client_version ||
                         waiting_at == Stage::tight_tunnel_choice;
    const std::string_view expected = expected_of_viewer_at(waiting_at);
    // One that dislikes the type which version 3.3 dictates, or our certificate, leaves only now.
    const bool may_leave =
        may_decline_ && waiting_at == Stage::client_init &&
        (uses_tls(handshake().security()) || handshake().version() == Version{3, 3});
    if (!may_decline_ || (is_owed && !may_leave)) {
      if (!run_.starts_viewers()) server_.wait(has_spoken, run_.patience_for_prompt());
      return server_.await(has_spoken, expected);
    }
    if (server_.wait(has_spoken, run_.patience_for_prompt())) return;
    if (server_.error()) throw Fault{std::string{expected}, server_.describe_silence()};
    const bool was_choice = waiting_at == Stage::security_choice ||
                            waiting_at == Stage::vencrypt_choice ||
                            waiting_at == Stage::tight_login_choice;
    skip_unless(!was_choice, "the viewer does not take this type");
    throw Skip{"the viewer went no further; it may want a name, a password or trust in our key",
               unjudged::cases};
  }

  void judge_credentials(const Event& event) {
    const std::string password = run_.password.value_or("");
    proto::adapters::OpenSslDes des;
    proto::match(
        event,
        [&](const VncResponse& m) {
          is_correct_ = answer_challenge(des, proto::Text{password}, challenge_) == m.response;
        },
        [&](const PlainLogin& m) { is_correct_ = m.password.view() == password; },
        [&](const AppleResponse& m) { is_correct_ = apple_->password_in(m) == password; });
  }

  void conclude() {
    server_.judge()[RuleId::viewer_choice].require_kept();
    if (!is_correct_) {
      Fault fault{"the credentials for the password that the tool was given", "other credentials"};
      fault.cause = fmt::format("credentials {}", describe(login_of(handshake().security())));
      throw fault;
    }
    if (refuses(Login::Refusal::after_credentials)) return server_.send(SecurityResult{1});
    server_.send(SecurityResult{});
    server_.record_plain_login();
  }

  ScriptedServer& server_;
  Login login_;
  const ViewerRun& run_;
  bool may_decline_;
  bool is_correct_ = true;
  Challenge challenge_{};
  std::optional<AppleKey> apple_;
};

}  // namespace

void log_in(ScriptedServer& server, const Login& login, const ViewerRun& run) {
  Handshaker{server, login, run}.run();
}

}  // namespace deskproto::rfb
