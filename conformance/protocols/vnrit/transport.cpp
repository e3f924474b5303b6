#include "conformance/protocols/vnrit/transport.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "proto/adapters/openssl_webrtc.hpp"
#include "support/failure.hpp"
#include "support/secrets.hpp"

namespace deskproto::vnrit {
namespace {

using namespace std::chrono_literals;
namespace stun = proto::webrtc::stun;

constexpr std::size_t most_destinations = 16;
constexpr std::size_t transaction_prefix = 8;
constexpr std::uint32_t peer_reflexive_priority = proto::webrtc::candidate_priority(110, 0xFFFF);

std::string random_ice_text(std::size_t length) {
  std::vector<std::uint8_t> bytes(length);
  random_bytes(bytes);
  std::string text;
  for (const std::uint8_t byte : bytes) text += static_cast<char>('a' + byte % 26);
  return text;
}

/// With a server on loopback, nothing that it announces can make us send to another machine.
Endpoint own_endpoint(const UdpAddress& server) {
  const bool is_local = to_endpoint(server).is_loopback();
  if (server.v6) return {is_local ? "::1" : "::"};
  return {is_local ? "127.0.0.1" : "0.0.0.0"};
}

}  // namespace

Transport::Transport(EventLoop& loop, const std::string& server)
    : loop_{loop},
      server_{to_udp_address({server}).value_or(UdpAddress{})},
      identity_{random_ice_text(8), random_ice_text(32),
                std::string{certificate_.fingerprint().digest}},
      socket_{loop, own_endpoint(server_),
              [this](proto::Bytes datagram, const UdpPath& path) { on_datagram(datagram, path); }},
      timer_{loop} {
  random_bytes(transaction_);
}

Transport::~Transport() {
  if (dtls_) dtls_->close();
}

void Transport::misstate_fingerprint() {
  identity_.sha256_fingerprint = DtlsIdentity{}.fingerprint().digest;
}

void Transport::start(const sdp::Media& remote, bool controlling) {
  username_ = fmt::format("{}:{}", remote.ice_ufrag, identity_.ice_ufrag);
  remote_password_ = remote.ice_pwd;
  controlling_ = controlling;
  const auto role =
      remote.setup == sdp::Setup::active ? DtlsSession::Role::server : DtlsSession::Role::client;
  try {
    dtls_.emplace(loop_, certificate_, role, remote.fingerprint,
                  static_cast<DtlsSession::Handler&>(*this));
  } catch (const Failure& failure) {
    failure_ = failure.what();
  }
  remote.attributes.for_each("candidate", [&](std::string_view text) { add_candidate(text); });
  send_checks();
}

void Transport::add_candidate(std::string_view text) {
  const auto candidate = proto::webrtc::parse_candidate(text);
  if (!candidate || candidate->component != 1 || candidates_.size() == most_destinations ||
      !proto::http::equal_ignoring_case(candidate->transport, "udp")) {
    return;
  }
  const auto address = to_udp_address({std::string{candidate->address}, candidate->port});
  if (address && std::ranges::count(candidates_, *address) == 0) candidates_.push_back(*address);
}

/// Those at the server's own address, if there are any.
std::vector<UdpAddress> Transport::destinations() const {
  std::vector<UdpAddress> chosen = candidates_;
  std::erase_if(chosen, [&](const UdpAddress& each) { return each.ip != server_.ip; });
  if (chosen.empty()) chosen = candidates_;
  std::erase_if(chosen, [&](const UdpAddress& each) { return !socket_.can_reach(each); });
  return chosen;
}

void Transport::send_checks() {
  // Once there is a path, checks only renew our consent to be sent to.
  timer_.start(path_ ? 1s : checks_ < 10 ? 20ms : 250ms, [this] { send_checks(); });
  proto::wire::u32.store(&transaction_[transaction_prefix], ++checks_);
  stun::Message check{.transaction = transaction_,
                      .username = std::string_view{username_},
                      .priority = peer_reflexive_priority,
                      .use_candidate = controlling_};
  (controlling_ ? check.controlling : check.controlled) =
      proto::wire::u64.load(transaction_.data());
  if (path_) return send_stun(check, remote_password_, *path_);
  for (const UdpAddress& each : destinations())
    send_stun(check, remote_password_, {.remote = each});
}

void Transport::send_stun(const stun::Message& message, const std::string& password,
                          const UdpPath& path) {
  std::array<std::uint8_t, DtlsSession::max_datagram> buffer{};
  proto::adapters::OpenSslStunHmac hmac;
  const auto datagram = stun::serialise(message, buffer, std::string_view{password}, &hmac);
  if (datagram) socket_.send(*datagram, path);
}

void Transport::on_datagram(proto::Bytes datagram, const UdpPath& path) {
  using proto::webrtc::DatagramKind;
  const auto kind = proto::webrtc::classify(datagram);
  if (kind == DatagramKind::stun) {
    if (const auto message = stun::parse(datagram)) on_stun(*message, path);
  } else if (std::ranges::count(candidates_, path.remote) > 0) {
    if (kind == DatagramKind::dtls && dtls_ && path_) dtls_->receive(datagram);
    if (kind == DatagramKind::rtp) ++rtp_packets_;
  }
}

void Transport::on_stun(const stun::Message& message, const UdpPath& path) {
  proto::adapters::OpenSslStunHmac hmac;
  if (message.type == stun::Type::request) {
    if (!stun::verify(message, std::string_view{identity_.ice_pwd}, hmac)) return;
    return send_stun({.type = stun::Type::success,
                      .transaction = message.transaction,
                      .mapped_address = path.remote},
                     identity_.ice_pwd, path);
  }
  const bool is_ours = std::equal(transaction_.begin(), transaction_.begin() + transaction_prefix,
                                  message.transaction.begin());
  if (path_ || !is_ours) return;
  if (message.type == stun::Type::error) {
    objection_ = fmt::format("the STUN error {}", message.error_code);
  } else if (!stun::verify(message, std::string_view{remote_password_}, hmac)) {
    objection_ = "an answer that is not signed with the server's ice-pwd";
  } else if (std::ranges::count(candidates_, path.remote) == 0) {
    objection_ = fmt::format("an answer from {}, which is no candidate",
                             to_endpoint(path.remote).to_string());
  } else if (!message.mapped_address) {
    objection_ = "an answer with no mapped address";
  } else {
    path_ = path;
    mapped_ = *message.mapped_address;
    if (dtls_) dtls_->start();
  }
}

std::string Transport::why_unreached() const {
  if (!objection_.empty()) return objection_;
  std::string tried;
  for (const UdpAddress& each : destinations()) {
    tried += (tried.empty() ? "" : ", ") + to_endpoint(each).to_string();
  }
  if (tried.empty()) return "no candidate for UDP in the URL's version of IP";
  return fmt::format("none from {}; UDP may be blocked on the way", tried);
}

std::string Transport::own_candidate() const {
  const std::string host = to_endpoint(mapped_).host;
  const proto::webrtc::Candidate candidate{.foundation = "1",
                                           .priority = peer_reflexive_priority,
                                           .address = host,
                                           .port = mapped_.port};
  std::array<std::uint8_t, 128> buffer{};
  return std::string{proto::as_text(*proto::webrtc::serialise(candidate, buffer))};
}

void Transport::on_dtls_output(proto::Bytes datagram) {
  if (path_) socket_.send(datagram, *path_);
}

void Transport::on_dtls_closed(std::string_view reason) {
  failure_ = reason.empty() ? "the server's goodbye" : reason;
}

}  // namespace deskproto::vnrit
