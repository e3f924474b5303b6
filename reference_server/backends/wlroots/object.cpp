#include "reference_server/backends/wlroots/object.hpp"

#include <algorithm>
#include <new>
#include <span>
#include <utility>

#include "support/memory.hpp"

namespace deskproto::server::wlroots {

Object::Object(wl_proxy* proxy, const wl_interface& interface)
    : proxy_{proxy}, interface_{interface} {
  if (proxy == nullptr) throw std::bad_alloc{};
  const auto dispatch = [](const void* self, void* /*proxy*/, std::uint32_t /*opcode*/,
                           const wl_message* message, wl_argument* arguments) {
    if_memory_allows("a Wayland event", [&] {
      // A copy, because the call may destroy the object.
      if (const Handler handler = static_cast<const Object*>(self)->handler_)
        handler(message->name, arguments);
    });
    return 0;
  };
  wl_proxy_add_dispatcher(proxy, dispatch, this, nullptr);
}

Object::~Object() {
  if (std::cmp_less(opcode("destroy"), interface_.method_count)) send("destroy");
  wl_proxy_destroy(proxy_);
}

std::uint32_t Object::opcode(std::string_view request) const {
  const std::span requests{interface_.methods, static_cast<std::size_t>(interface_.method_count)};
  return static_cast<std::uint32_t>(std::ranges::find(requests, request, &wl_message::name) -
                                    requests.begin());
}

}  // namespace deskproto::server::wlroots
