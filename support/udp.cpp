#include "support/udp.hpp"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <asio/io_context.hpp>
#include <asio/ip/udp.hpp>
#include <asio/ip/v6_only.hpp>
#include <cerrno>
#include <cstring>
#include <system_error>
#include <utility>

#include "support/binding.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/pooled.hpp"
#include "support/printable.hpp"

namespace deskproto {
namespace {

using asio::ip::udp;

constexpr std::size_t mapped_v4_offset = 12;

UdpAddress from_ip(const in_addr& ip, std::uint16_t port) {
  UdpAddress address{.port = port};
  std::memcpy(address.ip.data(), &ip, sizeof ip);
  return address;
}

UdpAddress from_ip(const in6_addr& ip, std::uint16_t port) {
  UdpAddress address{.v6 = !IN6_IS_ADDR_V4MAPPED(&ip), .port = port};
  std::memcpy(address.ip.data(), &ip.s6_addr[address.v6 ? 0 : mapped_v4_offset], address.ip_size());
  return address;
}

template <class T>
T copy_from(const void* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

UdpAddress from_sockaddr(const sockaddr* address) {
  if (address->sa_family == AF_INET) {
    const auto v4 = copy_from<sockaddr_in>(address);
    return from_ip(v4.sin_addr, ntohs(v4.sin_port));
  }
  const auto v6 = copy_from<sockaddr_in6>(address);
  return from_ip(v6.sin6_addr, ntohs(v6.sin6_port));
}

in6_addr as_in6(const UdpAddress& address) {
  in6_addr ip{};
  if (!address.v6) ip.s6_addr[mapped_v4_offset - 1] = ip.s6_addr[mapped_v4_offset - 2] = 0xFF;
  std::memcpy(&ip.s6_addr[address.v6 ? 0 : mapped_v4_offset], address.ip.data(), address.ip_size());
  return ip;
}

bool is_wildcard(const UdpAddress& address) { return address.ip == UdpAddress{}.ip; }

/// Room for the one ancillary item that goes with a datagram: its local address.
struct alignas(cmsghdr) Ancillary {
  std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> bytes{};

  template <class Info>
  void attach(msghdr& message, int level, int type, const Info& info) {
    message.msg_control = bytes.data();
    message.msg_controllen = CMSG_SPACE(sizeof info);
    const cmsghdr header{.cmsg_len = CMSG_LEN(sizeof info), .cmsg_level = level, .cmsg_type = type};
    std::memcpy(bytes.data(), &header, sizeof header);
    std::memcpy(&bytes[CMSG_LEN(0)], &info, sizeof info);
  }
};

UdpAddress destination_of(const msghdr& message, const UdpAddress& bound) {
  const cmsghdr* header = CMSG_FIRSTHDR(&message);
  if (header == nullptr) return bound;
  return header->cmsg_level == IPPROTO_IPV6
             ? from_ip(copy_from<in6_pktinfo>(CMSG_DATA(header)).ipi6_addr, bound.port)
             : from_ip(copy_from<in_pktinfo>(CMSG_DATA(header)).ipi_addr, bound.port);
}

}  // namespace

std::optional<UdpAddress> to_udp_address(const Endpoint& numeric) {
  const char* host = numeric.host.c_str();
  if (in_addr v4{}; inet_pton(AF_INET, host, &v4) == 1) return from_ip(v4, numeric.port);
  if (in6_addr v6{}; inet_pton(AF_INET6, host, &v6) == 1) return from_ip(v6, numeric.port);
  return std::nullopt;
}

Endpoint to_endpoint(const UdpAddress& address) {
  std::array<char, INET6_ADDRSTRLEN> host{};
  inet_ntop(address.v6 ? AF_INET6 : AF_INET, address.ip.data(), host.data(), host.size());
  return {host.data(), address.port};
}

struct UdpSocket::State : std::enable_shared_from_this<State> {
  State(EventLoop& event_loop, Received callback)
      : loop{event_loop}, socket{loop.context()}, received{std::move(callback)} {}

  void await_datagrams() {
    socket.async_wait(udp::socket::wait_read,
                      pooled(loop, [weak = weak_from_this()](asio::error_code) {
                        // A flood must not keep the loop from its other work.
                        constexpr int batch = 32;
                        const auto self = weak.lock();
                        if (!self) return;
                        int count = 0;
                        while (count < batch && self->socket.is_open() && self->receive()) ++count;
                        if (self->socket.is_open()) self->await_datagrams();
                      }));
  }

  bool receive() {
    udp::endpoint remote;
    iovec data{buffer.data(), buffer.size()};
    Ancillary ancillary;
    msghdr message{};
    message.msg_name = remote.data();
    message.msg_namelen = static_cast<socklen_t>(remote.capacity());
    message.msg_iov = &data;
    message.msg_iovlen = 1;
    message.msg_control = ancillary.bytes.data();
    message.msg_controllen = ancillary.bytes.size();
    const ssize_t size = recvmsg(socket.native_handle(), &message, MSG_DONTWAIT);
    if (size < 0) return false;
    received({buffer.data(), static_cast<std::size_t>(size)},
             {destination_of(message, bound), from_sockaddr(remote.data())});
    return true;
  }

  EventLoop& loop;
  udp::socket socket;
  Received received;
  UdpAddress bound;
  std::vector<std::uint8_t> buffer = std::vector<std::uint8_t>(UINT16_MAX);
  int last_error = 0;
};

UdpSocket::UdpSocket(EventLoop& loop, const Endpoint& where, Received received)
    : state_{std::make_shared<State>(loop, std::move(received))} {
  constexpr int kernel_buffer_bytes = 1024 * 1024;
  udp::socket& socket = state_->socket;
  try {
    const udp::endpoint local = resolve_for_binding<udp>(loop.context(), where);
    const bool v6 = local.address().is_v6();
    socket.open(local.protocol());
    if (v6) socket.set_option(asio::ip::v6_only{false});
    socket.set_option(udp::socket::send_buffer_size{kernel_buffer_bytes});
    socket.set_option(udp::socket::receive_buffer_size{kernel_buffer_bytes});
    const int on = 1;
    setsockopt(socket.native_handle(), v6 ? int{IPPROTO_IPV6} : int{IPPROTO_IP},
               v6 ? IPV6_RECVPKTINFO : IP_PKTINFO, &on, sizeof on);
    socket.bind(local);
    state_->bound = from_sockaddr(socket.local_endpoint().data());
  } catch (const asio::system_error& error) {
    throw Failure{fmt::format("cannot listen for UDP on {}: {}", printable(where.to_string()),
                              explain_binding(error.code()))};
  }
  state_->await_datagrams();
}

UdpSocket::~UdpSocket() {
  asio::error_code ignored;
  state_->socket.close(ignored);  // NOLINT(bugprone-unused-return-value): it repeats `ignored`
}

const UdpAddress& UdpSocket::bound() const { return state_->bound; }

bool UdpSocket::can_reach(const UdpAddress& address) const {
  return address.v6 == bound().v6 || (bound().v6 && is_wildcard(bound()));
}

std::vector<UdpAddress> interface_addresses() {
  ifaddrs* list = nullptr;
  if (getifaddrs(&list) != 0) return {};
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner{list, freeifaddrs};
  std::vector<UdpAddress> addresses;
  for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr || (entry->ifa_flags & IFF_RUNNING) == 0) continue;
    if (entry->ifa_addr->sa_family != AF_INET && entry->ifa_addr->sa_family != AF_INET6) continue;
    const UdpAddress address = from_sockaddr(entry->ifa_addr);
    // A link-local address means nothing without the name of an interface on the peer's machine.
    const in6_addr ip = as_in6(address);
    if (!IN6_IS_ADDR_LINKLOCAL(&ip)) addresses.push_back(address);
  }
  return addresses;
}

std::vector<UdpAddress> UdpSocket::local_addresses() const {
  if (!is_wildcard(bound())) return {bound()};
  std::vector<UdpAddress> addresses = interface_addresses();
  std::erase_if(addresses, [this](const UdpAddress& each) { return !can_reach(each); });
  for (UdpAddress& address : addresses) address.port = bound().port;
  const auto is_loopback = [](const UdpAddress& each) { return to_endpoint(each).is_loopback(); };
  std::vector<UdpAddress> last;
  std::ranges::copy_if(addresses, std::back_inserter(last), is_loopback);
  std::erase_if(addresses, is_loopback);
  addresses.insert(addresses.end(), last.begin(), last.end());
  return addresses;
}

void UdpSocket::send(proto::Bytes datagram, const UdpPath& path) {
  if (!can_reach(path.remote)) return;
  sockaddr_in v4{.sin_family = AF_INET,
                 .sin_port = htons(path.remote.port),
                 .sin_addr = copy_from<in_addr>(path.remote.ip.data())};
  sockaddr_in6 v6{
      .sin6_family = AF_INET6, .sin6_port = v4.sin_port, .sin6_addr = as_in6(path.remote)};
  iovec data{const_cast<std::uint8_t*>(datagram.data()), datagram.size()};
  msghdr message{};
  message.msg_name = bound().v6 ? static_cast<void*>(&v6) : &v4;
  message.msg_namelen = bound().v6 ? sizeof v6 : sizeof v4;
  message.msg_iov = &data;
  message.msg_iovlen = 1;
  Ancillary ancillary;
  if (is_wildcard(bound()) && !is_wildcard(path.local)) {
    bound().v6
        ? ancillary.attach(message, IPPROTO_IPV6, IPV6_PKTINFO,
                           in6_pktinfo{.ipi6_addr = as_in6(path.local)})
        : ancillary.attach(message, IPPROTO_IP, IP_PKTINFO,
                           in_pktinfo{.ipi_spec_dst = copy_from<in_addr>(path.local.ip.data())});
  }
  if (sendmsg(state_->socket.native_handle(), &message, MSG_DONTWAIT) >= 0) return;
  if (const int error = errno; std::exchange(state_->last_error, error) != error) {
    log::debug("cannot send a datagram to {}: {}", to_endpoint(path.remote).to_string(),
               std::generic_category().message(error));
  }
}

Pending resolve_udp(EventLoop& loop, const Endpoint& target,
                    std::function<void(const std::vector<UdpAddress>&)> found) {
  // Asio starts a thread for its first lookup, which a numeric address can do without.
  if (const auto address = to_udp_address(target)) {
    auto timer = std::make_shared<Timer>(loop);
    timer->start({}, [address, callback = std::move(found)] { callback({*address}); });
    return timer;
  }
  auto resolver = std::make_shared<udp::resolver>(loop.context());
  resolver->async_resolve(
      target.host, std::to_string(target.port), udp::resolver::numeric_service,
      [weak = std::weak_ptr{resolver}, callback = std::move(found)](
          const asio::error_code& /*error*/, const udp::resolver::results_type& results) {
        if (weak.expired()) return;
        std::vector<UdpAddress> addresses;
        for (const auto& entry : results) {
          addresses.push_back(from_sockaddr(entry.endpoint().data()));
        }
        callback(addresses);
      });
  return resolver;
}

}  // namespace deskproto
