#pragma once

// What listening for TCP and for UDP have in common. It includes Asio, so it is for this folder.

#include <algorithm>
#include <asio/error.hpp>
#include <asio/io_context.hpp>
#include <string>

#include "support/stream.hpp"

namespace deskproto {

/// A name with addresses of both kinds, such as localhost, means the IPv4 one.
template <class Protocol>
typename Protocol::endpoint resolve_for_binding(asio::io_context& context, const Endpoint& where) {
  using Resolver = typename Protocol::resolver;
  const auto results =
      Resolver{context}.resolve(where.host, std::to_string(where.port), Resolver::numeric_service);
  const auto v4 = std::find_if(results.begin(), results.end(), [](const auto& entry) {
    return entry.endpoint().address().is_v4();
  });
  return (v4 != results.end() ? v4 : results.begin())->endpoint();
}

inline std::string explain_binding(const asio::error_code& error) {
  if (error == asio::error::address_in_use) {
    return "the port is in use; stop the program that has it, or choose another port";
  }
  if (error == asio::error::access_denied) return "permission denied; choose a port above 1023";
  return error.message() + "; give an address of this machine, such as 127.0.0.1";
}

}  // namespace deskproto
