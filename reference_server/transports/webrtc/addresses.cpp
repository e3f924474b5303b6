#include <fmt/format.h>

#include "proto/http/head.hpp"
#include "reference_server/transports/webrtc/port.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"
#include "support/udp.hpp"

namespace deskproto::server::webrtc {
namespace {

/// Reads `HOST`, `HOST:PORT`, or an IPv6 address with or without brackets and a port.
std::optional<Endpoint> with_optional_port(std::string_view text, std::uint16_t usual_port) {
  Endpoint bare{std::string{text}, usual_port};
  if (to_udp_address(bare)) return bare;
  const bool has_port = text.find(':') != std::string_view::npos && !text.ends_with(']');
  try {
    Endpoint endpoint =
        Endpoint::parse(has_port ? bare.host : fmt::format("{}:{}", text, usual_port));
    if (!has_port || endpoint.port != 0) return endpoint;
    return std::nullopt;
  } catch (const Failure&) {
    return std::nullopt;
  }
}

}  // namespace

std::optional<Endpoint> parse_stun_url(std::string_view url) {
  constexpr std::uint16_t usual_port = 3478;
  if (url.empty()) return std::nullopt;
  std::string_view rest = url;
  const bool is_stun = proto::http::equal_ignoring_case(proto::http::take_until(rest, ':'), "stun");
  if (rest.starts_with("//")) rest.remove_prefix(2);
  if (is_stun && rest.find_first_of("/?@ ") == std::string_view::npos) {
    if (auto server = with_optional_port(rest, usual_port)) return server;
  }
  throw Failure{
      fmt::format("'{}' is not a STUN server's URL; write it like stun:HOST or stun:HOST:3478 (a "
                  "relay goes in --turn)",
                  printable(url))};
}

void check_turn_url(std::string_view url) {
  std::string_view query = url;
  const std::string_view scheme = proto::http::take_until(query, ':');
  const std::string_view server = proto::http::take_until(query, '?');
  if ((scheme == "turn" || scheme == "turns") &&
      server.find_first_of("/@ ") == std::string_view::npos && with_optional_port(server, 3478) &&
      (url.ends_with(server) || query == "transport=udp" || query == "transport=tcp")) {
    return;
  }
  throw Failure{
      fmt::format("'{}' is not a TURN server's URL; write it like turn:HOST, "
                  "turn:HOST:3478?transport=tcp or turns:HOST",
                  printable(url))};
}

Endpoint parse_public_address(std::string_view text) {
  const std::optional<Endpoint> endpoint = with_optional_port(text, 0);
  const std::optional<UdpAddress> address = endpoint ? to_udp_address(*endpoint) : std::nullopt;
  if (address && address->ip != UdpAddress{}.ip) return to_endpoint(*address);
  throw Failure{
      fmt::format("'{}' is not a public address; write it like 203.0.113.7, 203.0.113.7:8080 or "
                  "[2001:db8::7]:8080",
                  printable(text))};
}

}  // namespace deskproto::server::webrtc
