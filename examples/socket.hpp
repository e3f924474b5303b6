#pragma once

// The little of POSIX sockets that the examples need. The library itself does no I/O.

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <system_error>

#include "proto/wire/bytes.hpp"
#include "proto/wire/result.hpp"

namespace example {

/// Throws if the library has reported an error.
inline void check(const proto::Result<void>& result) {
  if (!result) throw std::runtime_error{proto::ErrorText{result.error()}.c_str()};
}

/// A blocking TCP socket. Failures are thrown.
class Socket {
 public:
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() { close(descriptor_); }

  static Socket connect_to(const char* host, const char* port) {
    const Addresses addresses = resolve(host, port);
    for (const addrinfo* to = addresses.get(); to != nullptr; to = to->ai_next) {
      const int descriptor = socket(to->ai_family, SOCK_STREAM, 0);
      if (connect(descriptor, to->ai_addr, to->ai_addrlen) == 0) return Socket{descriptor};
      close(descriptor);
    }
    throw std::system_error{errno, std::generic_category(), "cannot connect"};
  }

  static Socket listen_on_loopback(const char* port) {
    const Addresses address = resolve("127.0.0.1", port);
    const int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    const int yes = 1;
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    must(bind(descriptor, address->ai_addr, address->ai_addrlen), "cannot listen");
    must(listen(descriptor, 8), "cannot listen");
    return Socket{descriptor};
  }

  Socket accept() const {
    return Socket{must(::accept(descriptor_, nullptr, nullptr), "cannot accept")};
  }

  int port() const {
    sockaddr_in address{};
    socklen_t size = sizeof address;
    must(getsockname(descriptor_, reinterpret_cast<sockaddr*>(&address), &size), "no port");
    return ntohs(address.sin_port);
  }

  /// Waits for bytes, which last until the next call. Empty once the peer has closed.
  proto::Bytes read() {
    const auto count = must(recv(descriptor_, buffer_.data(), buffer_.size(), 0), "cannot read");
    return {buffer_.data(), static_cast<std::size_t>(count)};
  }

  void write(proto::Bytes bytes) const {
    while (!bytes.empty()) {
      const auto count =
          must(send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL), "cannot write");
      bytes = bytes.subspan(static_cast<std::size_t>(count));
    }
  }

  // For `poll`. These two never wait, and never throw.

  int descriptor() const { return descriptor_; }
  /// The bytes that have come, which may be none. No value once the connection has ended.
  std::optional<proto::Bytes> read_now() {
    const auto count = recv(descriptor_, buffer_.data(), buffer_.size(), MSG_DONTWAIT);
    if (count == 0 || (count < 0 && errno != EAGAIN)) return std::nullopt;
    return proto::Bytes{buffer_.data(), count < 0 ? 0 : static_cast<std::size_t>(count)};
  }
  /// Returns the bytes that it has not taken.
  proto::Bytes write_now(proto::Bytes bytes) const {
    const auto count = send(descriptor_, bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    return bytes.subspan(count < 0 ? 0 : static_cast<std::size_t>(count));
  }

  /// Sends what a session has to say.
  void flush(auto& session) const {
    write(session.pending_output());
    session.consume_output(session.pending_output().size());
  }

 private:
  using Addresses = std::unique_ptr<addrinfo, void (*)(addrinfo*)>;

  explicit Socket(int descriptor) : descriptor_{descriptor} {}

  static Addresses resolve(const char* host, const char* port) {
    const addrinfo hints{.ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(host, port, &hints, &found)) {
      throw std::runtime_error{std::string{"bad host or port: "} + gai_strerror(error)};
    }
    return {found, freeaddrinfo};
  }

  template <class Result>
  static Result must(Result result, const char* what) {
    if (result < 0) throw std::system_error{errno, std::generic_category(), what};
    return result;
  }

  int descriptor_;
  std::array<std::uint8_t, 64 * 1024> buffer_{};
};

}  // namespace example
