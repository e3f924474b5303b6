#include "reference_server/transports/webrtc/ice_port.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "proto/adapters/openssl_webrtc.hpp"
#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::server::webrtc {

namespace stun = proto::webrtc::stun;

class IcePort::Agent final : public IceAgent {
 public:
  Agent(IcePort& port, Handler& handler) : port_{port}, handler_{handler}, consent_{port.loop_} {
    constexpr std::size_t ufrag_size = 8;
    credentials_.password = generate_token();
    do {
      credentials_.ufrag = generate_token().substr(0, ufrag_size);
    } while (!port_.by_ufrag_.emplace(credentials_.ufrag, this).second);
  }
  Agent(const Agent&) = delete;
  Agent& operator=(const Agent&) = delete;
  ~Agent() override { leave_port(); }

  bool lite() const override { return !port_.stun_client_; }
  const IceCredentials& credentials() const override { return credentials_; }

  std::vector<IceCandidate> gather() const override {
    std::vector<IceCandidate> candidates;
    const auto add = [&candidates](const Endpoint& address, IceCandidate::Type type) {
      const bool known = std::ranges::any_of(candidates, [&address](const IceCandidate& other) {
        return other.address.host == address.host && other.address.port == address.port;
      });
      if (!known) candidates.push_back({address, type});
    };
    for (const UdpAddress& address : port_.socket_.local_addresses()) {
      add(to_endpoint(address), IceCandidate::Type::host);
    }
    if (port_.stated_address_) add(*port_.stated_address_, IceCandidate::Type::server_reflexive);
    if (port_.stun_client_ && port_.stun_client_->public_address()) {
      add(to_endpoint(*port_.stun_client_->public_address()), IceCandidate::Type::server_reflexive);
    }
    return candidates;
  }

  void set_remote_credentials(const IceCredentials& credentials) override {
    remote_ = credentials;
    for (const UdpAddress& address : candidates_) start_checking(address);
  }

  void add_remote_candidate(const proto::webrtc::Candidate& candidate) override {
    const auto address = address_to_check(candidate);
    if (lite() || selected_ || !address || !port_.socket_.can_reach(*address) ||
        candidates_.size() == IceChecks::most_candidates ||
        std::ranges::count(candidates_, *address) > 0) {
      return;
    }
    candidates_.push_back(*address);
    if (remote_) start_checking(*address);
  }

  void send(proto::Bytes datagram) override {
    if (selected_) port_.socket_.send(datagram, *selected_);
  }

  void receive(proto::MutableBytes datagram) { handler_.on_ice_datagram(datagram); }

  void answer(const stun::Message& check, const UdpPath& path) {
    proto::adapters::OpenSslStunHmac hmac;
    if (!stun::verify(check, credentials_.password, hmac)) return;
    stun::Message reply{.type = stun::Type::error, .transaction = check.transaction};
    if (check.unknown_attribute) {
      reply.error_code = stun::unknown_attribute_error;
      reply.unknown_attribute = check.unknown_attribute;
    } else if (check.controlled) {
      // We never nominate, so the peer has to take control.
      reply.error_code = stun::role_conflict_error;
    } else {
      reply.type = stun::Type::success;
      reply.mapped_address = path.remote;
    }
    std::array<std::uint8_t, 128> buffer{};
    if (const auto bytes = stun::serialise(reply, buffer, credentials_.password, &hmac)) {
      port_.socket_.send(*bytes, path);
    }
    if (reply.type == stun::Type::success) use(path, check.use_candidate);
  }

 private:
  /// A browser tries one path for each pair of its addresses and ours.
  static constexpr std::size_t max_paths = 32;

  /// The peer's checks choose the path and give its consent, so the answer to ours is not needed.
  void start_checking(const UdpAddress& address) {
    stun::TransactionId transaction{};
    random_bytes(transaction);
    port_.checks_.add(
        this, [this, address, transaction, remote = remote_.value_or(IceCredentials{})] {
          const std::string username = remote.ufrag + ':' + credentials_.ufrag;
          // With the lowest tie-breaker, a peer that thought itself controlled takes control.
          const stun::Message check{.transaction = transaction,
                                    .username = std::string_view{username},
                                    .priority = proto::webrtc::candidate_priority(110, UINT16_MAX),
                                    .controlled = 0};
          std::array<std::uint8_t, 400> buffer{};
          proto::adapters::OpenSslStunHmac hmac;
          if (const auto bytes = stun::serialise(check, buffer, remote.password, &hmac))
            port_.socket_.send(*bytes, {.remote = address});
        });
  }

  void use(const UdpPath& path, bool nominated) {
    claim(path);
    if (nominated) port_.checks_.remove(this);
    const bool first = !selected_;
    if (!first && !nominated && selected_ != path) return;
    if (selected_ != path)
      log::debug("WebRTC: sending to {}", to_endpoint(path.remote).to_string());
    selected_ = path;
    consent_.start(port_.consent_limit_, [this] { fail("the peer's ICE checks have stopped"); });
    if (first) handler_.on_ice_connected();
  }

  /// Makes it the newest of our paths.
  void claim(const UdpPath& path) {
    const auto found = port_.by_path_.find(path);
    Agent* const owner = found != port_.by_path_.end() ? found->second : nullptr;
    if (owner == this) {
      std::erase(paths_, path);
    } else if (owner != nullptr) {
      // A new connection may come from the very port that an old one had.
      owner->selected_ == path ? owner->fail("another connection has taken the peer's address")
                               : owner->forget(path);
    }
    if (paths_.size() == max_paths) forget(paths_[paths_[0] == selected_ ? 1 : 0]);
    paths_.push_back(path);
    port_.by_path_[path] = this;
  }

  void forget(UdpPath path) {
    port_.by_path_.erase(path);
    std::erase(paths_, path);
  }

  void fail(std::string_view reason) {
    leave_port();
    handler_.on_ice_failed(reason);
  }

  void leave_port() {
    while (!paths_.empty()) forget(paths_.back());
    port_.checks_.remove(this);
    port_.by_ufrag_.erase(credentials_.ufrag);
    selected_.reset();
    consent_.cancel();
  }

  IcePort& port_;
  Handler& handler_;
  IceCredentials credentials_;
  std::optional<IceCredentials> remote_;
  std::vector<UdpAddress> candidates_;  ///< The peer's, which we check.
  std::vector<UdpPath> paths_;          ///< The one that was checked longest ago is first.
  std::optional<UdpPath> selected_;
  Timer consent_;
};

IcePort::IcePort(EventLoop& loop, const PortOptions& options)
    : loop_{loop},
      consent_limit_{options.consent_limit},
      socket_{loop, options.address,
              [this](proto::MutableBytes bytes, const UdpPath& path) { receive(bytes, path); }},
      stated_address_{options.public_address},
      checks_{loop} {
  if (stated_address_ && stated_address_->port == 0) stated_address_->port = bound().port;
  if (options.stun_server) stun_client_.emplace(loop, socket_, *options.stun_server);
}

std::unique_ptr<IceAgent> IcePort::make_agent(IceAgent::Handler& handler) {
  return std::make_unique<Agent>(*this, handler);
}

void IcePort::receive(proto::MutableBytes datagram, const UdpPath& path) {
  if (proto::webrtc::classify(datagram) == proto::webrtc::DatagramKind::stun) {
    receive_stun(datagram, path);
  } else if (const auto owner = by_path_.find(path); owner != by_path_.end()) {
    owner->second->receive(datagram);
  }
}

void IcePort::receive_stun(proto::Bytes datagram, const UdpPath& path) {
  // Anyone may send these, so bound the work that goes into one.
  constexpr std::size_t largest_message = 1500;
  const auto message = stun::parse(proto::up_to(datagram, largest_message));
  if (!message) return;
  if (message->type == stun::Type::request) {
    const std::string_view username = message->username.view();
    const auto agent = by_ufrag_.find(username.substr(0, username.find(':')));
    if (agent != by_ufrag_.end()) agent->second->answer(*message, path);
  } else if (stun_client_) {
    stun_client_->receive(*message, path.remote);
  }
}

}  // namespace deskproto::server::webrtc
