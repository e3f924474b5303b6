#include "reference_server/web/ice_servers.hpp"

#include <fmt/format.h>

#include <array>

#include "proto/adapters/openssl_webrtc.hpp"
#include "proto/base64.hpp"
#include "support/failure.hpp"

namespace deskproto::server::web {

std::vector<IceServers::Entry> IceServers::for_viewer() const {
  std::vector<Entry> entries;
  if (stun) entries.push_back({{"stun:" + stun->to_string()}});
  if (turn.empty()) return entries;

  const auto expiry = std::chrono::system_clock::now() + credential_life;
  const std::string username =
      fmt::format("{}:deskproto", std::chrono::system_clock::to_time_t(expiry));
  proto::webrtc::stun::Hmac::Digest digest{};
  if (!proto::adapters::OpenSslStunHmac{}.sha1(proto::as_bytes(turn_secret),
                                               proto::as_bytes(username), {}, digest)) {
    throw Failure{"OpenSSL cannot make the TURN credential"};
  }
  std::array<std::uint8_t, proto::base64::encoded_size(digest.size())> text{};
  entries.push_back(
      {turn, username, std::string{proto::as_text(*proto::base64::encode(digest, text))}});
  return entries;
}

}  // namespace deskproto::server::web
