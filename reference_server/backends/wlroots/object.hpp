#pragma once

#include <wayland-client.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>

namespace deskproto::server::wlroots {

/// Stands for the new object among the arguments of `Object::create`.
inline constexpr void* new_id = nullptr;

/// One Wayland object, whose requests and events go by their names.
class Object {
 public:
  /// It must throw nothing but `std::bad_alloc`, and may destroy the object.
  using Handler = std::function<void(std::string_view event, const wl_argument* arguments)>;

  Object(wl_proxy* proxy, const wl_interface& interface);
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;
  /// Sends `destroy`, if there is such a request.
  ~Object();

  wl_proxy* get() const { return proxy_; }
  void listen(Handler handler) { handler_ = std::move(handler); }

  void send(std::string_view request, auto... arguments) {
    wl_proxy_marshal_flags(proxy_, opcode(request), nullptr, 0, 0, arguments...);
  }
  std::unique_ptr<Object> create(const wl_interface& interface, std::string_view request,
                                 auto... arguments) {
    return std::make_unique<Object>(
        wl_proxy_marshal_flags(proxy_, opcode(request), &interface, wl_proxy_get_version(proxy_), 0,
                               arguments...),
        interface);
  }

 private:
  /// The count of requests, if there is none of that name.
  std::uint32_t opcode(std::string_view request) const;

  wl_proxy* proxy_;
  const wl_interface& interface_;
  Handler handler_;
};

using OwnedObject = std::unique_ptr<Object>;

inline wl_proxy* proxy_in(const wl_argument& argument) {
  return reinterpret_cast<wl_proxy*>(argument.o);
}

}  // namespace deskproto::server::wlroots
