#include "reference_server/web/client.hpp"

#include <fmt/format.h>

#include "reference_server/transports/http/files.hpp"
#include "reference_server/web/assets.hpp"

namespace deskproto::server::web {
namespace {

/// `data:` is for cursors and `blob:` for sound through MediaSource. With no trusted types, the
/// browser refuses every call that would turn a string into markup or code.
constexpr const char* content_security_policy =
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' data:; media-src blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'self'; require-trusted-types-for 'script'; trusted-types 'none'";

http::Reply reply_with(const Asset& asset) {
  return {.body = std::string{asset.content},
          .content_type = std::string{http::media_type(asset.path)},
          .headers = {{"Content-Security-Policy", content_security_policy}}};
}

}  // namespace

void add_client(http::Server& server, const Offer& offer) {
  for (const Asset& asset : assets()) {
    const std::string path{asset.path == "/index.html" ? "/" : asset.path};
    server.add_page(path, http::Access::open,
                    [&asset](const http::Request& /*request*/) { return reply_with(asset); });
  }
  // A browser hides why an upgrade failed, so a page learns here whether its token is right.
  const std::string json = fmt::format(
      R"({{"view_only":{},"resize":{},"clipboard_limit":{},"smallest_screen":[{},{}],)"
      R"("largest_screen":[{},{}]}})",
      offer.view_only, offer.resize, offer.clipboard_limit, offer.smallest_screen.width,
      offer.smallest_screen.height, offer.largest_screen.width, offer.largest_screen.height);
  server.add_page("/api/desktop", http::Access::token, [json](const http::Request& /*request*/) {
    return http::Reply{200, json, "application/json"};
  });
  server.add_page("/api/access", http::Access::token,
                  [](const http::Request& /*request*/) { return http::Reply{200, "ok\n"}; });
}

}  // namespace deskproto::server::web
