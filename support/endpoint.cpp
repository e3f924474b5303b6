#include <arpa/inet.h>
#include <fmt/format.h>
#include <strings.h>
#include <sys/un.h>

#include <charconv>

#include "support/failure.hpp"
#include "support/printable.hpp"
#include "support/stream.hpp"

namespace deskproto {

Endpoint Endpoint::parse(std::string_view text) {
  const auto refuse = [text](std::string_view why) {
    return Failure{
        fmt::format("'{}' {}; write it like 127.0.0.1:5900 or [::1]:5900", printable(text), why)};
  };
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos || text.ends_with(']')) throw refuse("has no port");

  std::string_view host = text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  } else if (host.find_first_of(":[]") != std::string_view::npos) {
    throw refuse("is not a host and a port");
  }
  if (host.empty()) throw refuse("has no host");

  std::uint16_t port = 0;
  const char* const end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data() + colon + 1, end, port);
  if (parsed.ec != std::errc{} || parsed.ptr != end) throw refuse("needs a port from 0 to 65535");
  return {std::string{host}, port};
}

Endpoint Endpoint::parse_remote(std::string_view text) {
  constexpr std::string_view scheme = "unix:";
  if (!text.starts_with(scheme)) return parse(text);
  const std::string path{text.substr(scheme.size())};
  if (path.empty() || path.size() >= sizeof sockaddr_un{}.sun_path) {
    throw Failure{fmt::format("'{}' needs a path of 1 to {} bytes, like unix:/run/vnc.sock",
                              printable(text), sizeof sockaddr_un{}.sun_path - 1)};
  }
  return {path, 0, true};
}

Endpoint Endpoint::parse_local(std::string_view text) {
  const bool is_port = !text.empty() && text.find_first_not_of("0123456789") == text.npos;
  return is_port ? parse(fmt::format("127.0.0.1:{}", text)) : parse_remote(text);
}

std::string Endpoint::to_string() const {
  if (is_unix) return "unix:" + host;
  return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                             : fmt::format("[{}]:{}", host, port);
}

std::string Endpoint::url(std::string_view scheme, std::string_view path) const {
  return is_unix ? printable(to_string()) : fmt::format("{}://{}{}", scheme, to_string(), path);
}

bool Endpoint::is_loopback() const {
  constexpr unsigned loopback_network = 127;
  if (in_addr v4{}; inet_pton(AF_INET, host.c_str(), &v4) == 1) {
    return ntohl(v4.s_addr) >> 24 == loopback_network;
  }
  if (in6_addr v6{}; inet_pton(AF_INET6, host.c_str(), &v6) == 1) {
    return IN6_IS_ADDR_LOOPBACK(&v6) ||
           (IN6_IS_ADDR_V4MAPPED(&v6) && v6.s6_addr[12] == loopback_network);
  }
  return is_unix || strcasecmp(host.c_str(), "localhost") == 0;
}

}  // namespace deskproto
