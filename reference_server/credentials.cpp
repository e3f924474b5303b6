#include "reference_server/credentials.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::server {
namespace {

Secret password_for(const Options& options) {
  if (options.rfbauth) return {read_vncpasswd_file(*options.rfbauth)};
  if (!options.password_file) return {generate_password(), true};

  std::string password = read_secret_file(*options.password_file);
  const std::size_t longest = proto::rfb::Limits{}.credential_bytes;
  if (password.size() > longest) {
    throw Failure{fmt::format("the password in {} is over {} bytes; shorten it",
                              *options.password_file, longest)};
  }
  const bool all_compared = std::ranges::all_of(options.security, [](proto::rfb::Security type) {
    return login_of(type) == proto::rfb::Security::plain;
  });
  if (password.size() > 8 && !all_compared && (options.rfb || options.http)) {
    log::warn(
        "VNC Authentication uses only the first 8 bytes of the password; "
        "--security X509Plain compares all of it");
  }
  return {password};
}

Secret token_for(const Options& options) {
  if (options.token) return {*options.token};
  if (options.token_file) return {read_secret_file(*options.token_file, "token")};
  return {generate_token(), true};
}

}  // namespace

Credentials load_credentials(const Options& options) {
  if (options.no_auth) return {};
  return {password_for(options), options.http ? std::optional{token_for(options)} : std::nullopt};
}

}  // namespace deskproto::server
