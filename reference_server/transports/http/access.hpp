#pragma once

// Who is let in: the token, and the rules that keep other sites' pages out.

#include <string>
#include <string_view>
#include <vector>

#include "proto/http/head.hpp"

namespace deskproto::server::http {

using proto::http::Request;

std::string percent_decoded(std::string_view text);
std::string percent_encoded(std::string_view text);

struct Tokens {
  std::string full;
  std::string guest{};  ///< May be empty.
};

struct TokenCheck {
  bool offered = false;
  bool correct = false;
  bool is_guest = false;
  bool missed = false;    ///< A wrong one came first.
  bool in_query = false;  ///< The query's token is the one that matched.
};

/// Looks in the query and, unless that has a right token or `query_only` is set, in the cookie and
/// the Bearer header.
TokenCheck check_token(const Request& request, const Tokens& tokens, bool query_only = false);

/// Whether a browser says that another site's page asks for this as an image, a frame or the like.
bool is_embedded_elsewhere(const Request& request);

/// The values of the Set-Cookie headers that follow a match in the query.
std::vector<std::string> token_cookies(const Request& request, std::string_view token,
                                       bool encrypted);

class SiteRules {
 public:
  /// Each origin is `SCHEME://HOST[:PORT]`, `null` or `*`. Throws `Failure`.
  SiteRules(const std::vector<std::string>& allowed_origins, std::string own_name, bool encrypted);

  /// Whether the request comes from no page, from one of our own, or from an allowed one.
  bool allows_origin(const Request& request) const;
  /// Whether the Host is one that no other site can have pointed at us through DNS.
  bool allows_host(const Request& request) const;

 private:
  bool lists(std::string_view origin) const;

  std::vector<std::string> origins_;
  std::string own_name_;
  bool encrypted_;
};

}  // namespace deskproto::server::http
