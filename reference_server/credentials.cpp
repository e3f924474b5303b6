#include "reference_server/credentials.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::server {
namespace {

constexpr std::size_t vnc_password_bytes = 8;

/// Whether some login that is offered looks only at the start of a password.
bool cuts_passwords(const Options& options) {
  return (options.rfb || options.http || options.connect) &&
         std::ranges::any_of(options.security, [](proto::rfb::Security type) {
           return login_of(type) != proto::rfb::Security::plain;
         });
}

std::string read_password(const std::string& file, const Options& options) {
  std::string password = read_secret_file(file);
  const std::size_t longest = proto::rfb::Limits{}.credential_bytes;
  if (password.size() > longest) {
    throw Failure{fmt::format("the password in {} is over {} bytes; shorten it", file, longest)};
  }
  if (password.size() > vnc_password_bytes && cuts_passwords(options)) {
    log::warn(
        "VNC Authentication uses only the first 8 bytes of the password; "
        "--security X509Plain compares all of it");
  }
  return password;
}

void load_passwords(Credentials& credentials, const Options& options) {
  Secret password{generate_password(), true};
  if (options.password_file) password = {read_password(*options.password_file, options)};
  if (options.rfbauth) {
    const StoredPasswords stored = read_vncpasswd_file(*options.rfbauth);
    password = {stored.full};
    // Some tools store the one password twice.
    if (stored.view_only != stored.full) credentials.view_password = stored.view_only;
  }
  credentials.password = password;
  if (!options.view_password_file) return;
  credentials.view_password = read_password(*options.view_password_file, options);
  const std::size_t compared = cuts_passwords(options) ? vnc_password_bytes : std::string::npos;
  if (password.value.substr(0, compared) == credentials.view_password.substr(0, compared)) {
    throw Failure{
        "the guests' password would give full rights; make it differ from the other within its "
        "first 8 bytes"};
  }
}

Secret token_for(const Options& options) {
  if (options.token) return {*options.token};
  if (options.token_file) return {read_secret_file(*options.token_file, "token")};
  return {generate_token(), true};
}

}  // namespace

Credentials load_credentials(const Options& options) {
  Credentials credentials;
  if (options.turn_secret_file)
    credentials.turn_secret = read_secret_file(*options.turn_secret_file, "secret");
  if (options.no_auth) return credentials;
  load_passwords(credentials, options);
  if (!options.http) return credentials;
  credentials.token = token_for(options);
  if (options.view_token_file)
    credentials.view_token = read_secret_file(*options.view_token_file, "token");
  if (credentials.view_token == credentials.token->value) {
    throw Failure{"the guests' token would give full rights; make it differ from the other"};
  }
  return credentials;
}

}  // namespace deskproto::server
