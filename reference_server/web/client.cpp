#include "reference_server/web/client.hpp"

#include <charconv>
#include <memory>
#include <nlohmann/json.hpp>

#include "proto/http/url_text.hpp"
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

using Json = nlohmann::json;

http::Reply reply_with(const Json& json) {
  return {200, json.dump(-1, ' ', false, Json::error_handler_t::replace), "application/json"};
}

std::string_view tab_of(const http::Request& request) {
  return proto::http::query_parameter(request, "tab").value_or("");
}

Json describe_desktop(const core::Services& services, core::Rights rights, std::string_view tab) {
  const screen::Capabilities& can = services.desktop.capabilities();
  const bool view_only = rights != core::Rights::full || !can.input;
  return {{"view_only", view_only},
          {"resize", can.resize && !view_only},
          {"clipboard_limit", services.settings.clipboard_limit},
          {"smallest_screen", {can.smallest.width, can.smallest.height}},
          {"largest_screen", {can.largest.width, can.largest.height}},
          {"dismissed", services.roster.take_dismissal(tab)}};
}

Json describe(const IceServers& servers) {
  Json list = Json::array();
  for (const auto& [urls, username, credential] : servers.for_viewer()) {
    Json& entry = list.emplace_back(Json{{"urls", urls}});
    if (!username.empty()) entry.update({{"username", username}, {"credential", credential}});
  }
  return list;
}

Json list_viewers(const core::Roster& roster, core::Rights rights, std::string_view tab) {
  Json viewers = Json::array();
  for (const core::Roster::Entry* entry : roster.entries()) {
    const bool is_own = !tab.empty() && entry->tab == tab;
    viewers.push_back({{"id", entry->id},
                       {"address", rights != core::Rights::guest || is_own ? entry->address : ""},
                       {"protocol", entry->protocol},
                       {"rights", entry->rights == core::Rights::full    ? "full"
                                  : entry->rights == core::Rights::guest ? "guest"
                                                                         : "view-only"},
                       {"seconds", entry->seconds()},
                       {"you", is_own}});
  }
  return {{"viewers", viewers}, {"may_disconnect", rights == core::Rights::full}};
}

http::Reply disconnect(const core::Services& services, const http::Request& request,
                       const http::Caller& caller) {
  if (services.settings.view_only) return {403, "Under --view-only no viewer may do this.\n"};
  const std::string_view text = proto::http::query_parameter(request, "id").value_or("");
  std::uint64_t id = 0;
  const char* const end = std::to_address(text.end());
  return std::from_chars(std::to_address(text.begin()), end, id).ptr == end &&
                 services.roster.dismiss(id, caller.peer.to_string())
             ? http::Reply{200, "ok\n"}
             : http::Reply{404, "No viewer has this id.\n"};
}

}  // namespace

void add_client(http::Server& server, const core::Services& services,
                const IceServers& ice_servers) {
  using http::Caller;
  using http::Request;
  for (const Asset& asset : assets()) {
    const std::string path{asset.path == "/index.html" ? "/" : asset.path};
    server.add_page(path, http::Access::open,
                    [&asset](const Request&, const Caller&) { return reply_with(asset); });
  }
  // A browser hides why an upgrade failed, so a page learns here whether its token is right.
  server.add_page("/api/desktop", http::Access::token,
                  [&services, ice_servers](const Request& request, const Caller& caller) {
                    Json desktop = describe_desktop(
                        services, services.settings.rights_of(caller.is_guest), tab_of(request));
                    desktop["ice_servers"] = describe(ice_servers);
                    return reply_with(desktop);
                  });
  server.add_page("/api/access", http::Access::token,
                  [](const Request&, const Caller&) { return http::Reply{200, "ok\n"}; });
  server.add_page(
      "/api/viewers", http::Access::token, [&](const Request& request, const Caller& caller) {
        return reply_with(list_viewers(
            services.roster, services.settings.rights_of(caller.is_guest), tab_of(request)));
      });
  server.add_action("/api/disconnect", [&](const Request& request, const Caller& caller) {
    return disconnect(services, request, caller);
  });
}

}  // namespace deskproto::server::web
