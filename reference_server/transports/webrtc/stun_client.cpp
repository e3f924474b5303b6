#include "reference_server/transports/webrtc/stun_client.hpp"

#include <array>
#include <utility>

#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::server::webrtc {
namespace {

using namespace std::chrono_literals;
namespace stun = proto::webrtc::stun;

constexpr auto first_patience = 250ms;
constexpr auto last_patience = 4s;
// Many NATs forget a mapping after 30 s.
constexpr auto refresh_interval = 25s;

}  // namespace

StunClient::StunClient(EventLoop& loop, UdpSocket& socket, Endpoint server)
    : loop_{loop}, socket_{socket}, server_{std::move(server)}, timer_{loop} {
  look_up();
}

void StunClient::look_up() {
  lookup_ = resolve_udp(loop_, server_, [this](const std::vector<UdpAddress>& addresses) {
    // IPv4 is preferred, because that is where the NATs are.
    for (const UdpAddress& address : addresses) {
      if (socket_.can_reach(address) && (!asked_ || (asked_->v6 && !address.v6))) asked_ = address;
    }
    if (addresses.empty()) return give_up("its name is not known");
    if (!asked_) return give_up("it has no address in our version of IP");
    if (to_endpoint(socket_.bound()).is_loopback() && !to_endpoint(*asked_).is_loopback()) {
      return give_up("it cannot be reached from a loopback address");
    }
    random_bytes(transaction_);
    ask(first_patience);
  });
}

void StunClient::ask(Clock::duration patience) {
  std::array<std::uint8_t, 32> buffer{};
  socket_.send(*stun::serialise({.transaction = transaction_}, buffer), {.remote = *asked_});
  timer_.start(patience, [this, patience] {
    patience < last_patience ? ask(2 * patience) : give_up("it does not answer");
  });
}

void StunClient::receive(const stun::Message& message, const UdpAddress& from) {
  if (asked_ != from || message.transaction != transaction_) return;
  if (message.type != stun::Type::success || !message.mapped_address) {
    return give_up("its answer holds no address");
  }
  if (std::exchange(public_address_, message.mapped_address) != message.mapped_address) {
    log::info("WebRTC: the public address is {}", to_endpoint(*public_address_).to_string());
  }
  warned_ = false;
  rest();
}

void StunClient::give_up(std::string_view why) {
  if (!std::exchange(warned_, true)) {
    log::warn("cannot learn the public address from the STUN server {} for now: {}",
              server_.to_string(), why);
  }
  rest();
}

void StunClient::rest() {
  asked_.reset();
  timer_.start(refresh_interval, [this] { look_up(); });
}

}  // namespace deskproto::server::webrtc
