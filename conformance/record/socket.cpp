#include "conformance/record/socket.hpp"

#include <fmt/format.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstring>
#include <memory>

#include "support/failure.hpp"

namespace deskproto::record {
namespace {

constexpr int socket_flags = SOCK_NONBLOCK | SOCK_CLOEXEC;

/// An address as the system has it.
struct SystemAddress {
  SystemAddress() = default;
  explicit SystemAddress(const Address& address) {
    if (address.ipv6) {
      sockaddr_in6 v6{.sin6_family = AF_INET6, .sin6_port = htons(address.port)};
      std::memcpy(&v6.sin6_addr, address.host.data(), sizeof v6.sin6_addr);
      std::memcpy(&storage, &v6, size = sizeof v6);
    } else {
      sockaddr_in v4{.sin_family = AF_INET, .sin_port = htons(address.port)};
      std::memcpy(&v4.sin_addr, address.host.data(), sizeof v4.sin_addr);
      std::memcpy(&storage, &v4, size = sizeof v4);
    }
  }

  sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }

  Address address() const {
    Address result;
    if (storage.ss_family == AF_INET) {
      sockaddr_in v4{};
      std::memcpy(&v4, &storage, sizeof v4);
      std::memcpy(result.host.data(), &v4.sin_addr, sizeof v4.sin_addr);
      result.port = ntohs(v4.sin_port);
      return result;
    }
    sockaddr_in6 v6{};
    std::memcpy(&v6, &storage, sizeof v6);
    result.ipv6 = !IN6_IS_ADDR_V4MAPPED(&v6.sin6_addr);
    const std::size_t length = result.ipv6 ? 16 : 4;
    std::memcpy(result.host.data(), &v6.sin6_addr.s6_addr[16 - length], length);
    result.port = ntohs(v6.sin6_port);
    return result;
  }

  sockaddr_storage storage{};
  socklen_t size = sizeof storage;
};

void set_option(const Descriptor& socket, int level, int name, int value) {
  setsockopt(socket.get(), level, name, &value, sizeof value);
}

Descriptor open_socket(const Address& address) {
  return Descriptor{socket(address.ipv6 ? AF_INET6 : AF_INET, SOCK_STREAM | socket_flags, 0)};
}

}  // namespace

std::vector<Address> resolve(const Endpoint& endpoint) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* first = nullptr;
  if (const int error = getaddrinfo(endpoint.host.c_str(), nullptr, &hints, &first)) {
    throw Failure{
        fmt::format("cannot find '{}': {}; check the name", endpoint.host, gai_strerror(error))};
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner{first, freeaddrinfo};
  std::vector<Address> addresses;
  for (const addrinfo* each = first; each != nullptr; each = each->ai_next) {
    SystemAddress found;
    std::memcpy(found.get(), each->ai_addr, each->ai_addrlen);
    addresses.emplace_back(found.address()).port = endpoint.port;
  }
  return addresses;
}

bool is_loopback(const Address& address) {
  return Endpoint::parse(address.to_string()).is_loopback();
}

Descriptor listen_on(const Address& address) {
  Descriptor listener = open_socket(address);
  if (listener) set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
  if (listener && address.ipv6) set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  SystemAddress where{address};
  if (!listener || bind(listener.get(), where.get(), where.size) != 0 ||
      listen(listener.get(), SOMAXCONN) != 0) {
    const int error = errno;
    throw Failure{fmt::format("cannot listen on {}: {}; give --listen another address or port",
                              address.to_string(), std::strerror(error))};
  }
  return listener;
}

Address local_address(const Descriptor& socket) {
  SystemAddress local;
  getsockname(socket.get(), local.get(), &local.size);
  return local.address();
}

Descriptor accept_from(const Descriptor& listener, Address& peer) {
  SystemAddress from;
  Descriptor socket{accept4(listener.get(), from.get(), &from.size, socket_flags)};
  if (!socket) return socket;
  set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
  peer = from.address();
  return socket;
}

Descriptor begin_connecting(const Address& address) {
  Descriptor socket = open_socket(address);
  if (!socket) return socket;
  set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
  SystemAddress to{address};
  if (connect(socket.get(), to.get(), to.size) == 0 || errno == EINPROGRESS) return socket;
  return Descriptor{};
}

int connection_error(const Descriptor& socket) {
  int error = 0;
  socklen_t size = sizeof error;
  return getsockopt(socket.get(), SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

}  // namespace deskproto::record
