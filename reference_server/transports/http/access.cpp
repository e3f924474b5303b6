#include "reference_server/transports/http/access.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>

#include <algorithm>

#include "proto/http/url_text.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::server::http {
namespace {

template <class Convert>
std::string converted(std::string_view text, std::size_t room, Convert convert) {
  std::vector<std::uint8_t> buffer(room);
  return std::string{proto::as_text(*convert(text, buffer))};
}

std::string lower_case(std::string_view text) {
  std::string result{text};
  for (char& c : result) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return result;
}

/// As browsers write it: in lower case, with no default port.
std::string canonical_origin(std::string_view text) {
  std::string origin = lower_case(text);
  if (origin.starts_with("http://") && origin.ends_with(":80")) origin.resize(origin.size() - 3);
  if (origin.starts_with("https://") && origin.ends_with(":443")) origin.resize(origin.size() - 4);
  return origin;
}

/// Empty if `origin` has none.
std::string_view authority_of(std::string_view origin) {
  const std::size_t scheme_end = origin.find("://");
  return scheme_end == std::string_view::npos || scheme_end == 0 ? ""
                                                                 : origin.substr(scheme_end + 3);
}

std::string_view without_port(std::string_view authority) {
  const std::size_t colon = authority.rfind(':');
  const bool has_port = colon != std::string_view::npos &&
                        authority.find_first_not_of("0123456789", colon + 1) == authority.npos;
  return has_port ? authority.substr(0, colon) : authority;
}

/// A browser gives a host's cookies to all of its ports, so each port also has a name of its own.
std::vector<std::string> cookie_names(const Request& request) {
  const std::string_view host = request.headers.find("Host").value_or("");
  const std::string_view port = host.substr(without_port(host).size());
  return {fmt::format("token-{}", port.empty() ? "default" : port.substr(1)), "token"};
}

bool is_address(const std::string& host) {
  in6_addr address{};
  if (host.starts_with('[') && host.ends_with(']')) {
    return inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &address) == 1;
  }
  return inet_pton(AF_INET, host.c_str(), &address) == 1;
}

}  // namespace

std::string percent_decoded(std::string_view text) {
  return converted(text, text.size(), proto::http::percent_decode);
}

std::string percent_encoded(std::string_view text) {
  return converted(text, 3 * text.size(), proto::http::percent_encode);
}

TokenCheck check_token(const Request& request, const Tokens& tokens, bool query_only) {
  TokenCheck check;
  const auto offer = [&](std::string_view guess) {
    check.offered = true;
    const auto is = [&](std::string_view token) {
      return proto::equal_in_constant_time(proto::as_bytes(token), proto::as_bytes(guess));
    };
    const bool full = is(tokens.full);
    const bool guest = !tokens.guest.empty() && is(tokens.guest);
    if (check.correct) return;
    check.correct = full || guest;
    check.is_guest = guest;
    check.missed |= !check.correct;
  };
  if (const auto value = proto::http::query_parameter(request, "token")) {
    offer(percent_decoded(*value));
    // A plus is itself in a pasted token, and a space from a form or from URLSearchParams.
    std::string from_form{*value};
    std::ranges::replace(from_form, '+', ' ');
    offer(percent_decoded(from_form));
    check.in_query = check.correct;
  }
  // The two readings of a query are one guess.
  check.missed &= !check.correct;
  if (query_only || check.correct) return check;
  if (const auto value = proto::http::bearer_token(request)) offer(*value);
  for (const std::string& name : cookie_names(request)) {
    if (const auto value = proto::http::cookie(request, name)) offer(percent_decoded(*value));
  }
  return check;
}

bool is_embedded_elsewhere(const Request& request) {
  const proto::http::Headers& headers = request.headers;
  return headers.lists("Sec-Fetch-Site", "cross-site") &&
         !headers.lists("Sec-Fetch-Dest", "document");
}

std::vector<std::string> token_cookies(const Request& request, std::string_view token,
                                       bool encrypted) {
  std::vector<std::string> cookies = cookie_names(request);
  for (std::string& cookie : cookies) {
    cookie += fmt::format("={}; Path=/; HttpOnly; SameSite=Lax; Max-Age=86400{}",
                          percent_encoded(token), encrypted ? "; Secure" : "");
  }
  return cookies;
}

SiteRules::SiteRules(const std::vector<std::string>& allowed_origins, std::string own_name,
                     bool encrypted)
    : own_name_{std::move(own_name)}, encrypted_{encrypted} {
  for (const std::string& given : allowed_origins) {
    std::string_view origin = given;
    if (origin.ends_with('/')) origin.remove_suffix(1);
    const std::string_view authority = authority_of(origin);
    const bool valid = proto::http::is_target(authority) &&
                       authority.find_first_of("/?#@*,") == std::string_view::npos;
    if (!valid && origin != "*" && origin != "null") {
      throw Failure{fmt::format(
          "'{}' is not an origin; write it like https://desk.example.org:8443, with no path",
          printable(given))};
    }
    origins_.push_back(canonical_origin(origin));
  }
}

bool SiteRules::lists(std::string_view origin) const {
  return std::ranges::any_of(origins_, [wanted = canonical_origin(origin)](const auto& each) {
    return each == "*" || each == wanted;
  });
}

bool SiteRules::allows_origin(const Request& request) const {
  const auto origin = request.headers.find("Origin");
  if (!origin) return true;
  if (request.headers.count("Origin") > 1) return false;
  const auto is_own = [&](std::string_view scheme) {
    const std::string_view host = request.headers.find("Host").value_or("");
    return canonical_origin(*origin) == canonical_origin(fmt::format("{}://{}", scheme, host));
  };
  // Our own page is on https also when a reverse proxy does the TLS.
  return lists(*origin) || is_own("https") || (!encrypted_ && is_own("http"));
}

bool SiteRules::allows_host(const Request& request) const {
  const std::string host = lower_case(without_port(request.headers.find("Host").value_or("")));
  if (host.empty() || is_address(host) || host == "localhost" || host.ends_with(".localhost") ||
      host == lower_case(own_name_)) {
    return true;
  }
  // A reverse proxy may put a name of its own in Host, but passes the Origin on.
  if (const auto origin = request.headers.find("Origin"); origin && lists(*origin)) return true;
  return std::ranges::any_of(origins_, [&host](const std::string& each) {
    return each == "*" || without_port(authority_of(each)) == host;
  });
}

}  // namespace deskproto::server::http
