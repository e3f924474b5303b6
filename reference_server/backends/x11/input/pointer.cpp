#include "reference_server/backends/x11/input/pointer.hpp"

#include <sys/socket.h>
#include <unistd.h>
#include <xcb/xfixes.h>
#include <xcb/xtest.h>

#include <algorithm>
#include <list>
#include <tuple>

#include "reference_server/screen/cursor.hpp"

namespace deskproto::server::x11 {
namespace {

constexpr std::chrono::milliseconds look_while_moving{16};
constexpr std::chrono::milliseconds look_at_rest{330};
constexpr std::chrono::milliseconds attention_span{500};

/// Takes up one of the X server's client numbers. It never says hello, which would have to wait
/// for the end of another program's grab.
class IdleClient {
 public:
  explicit IdleClient(const Connection& x) {
    sockaddr_storage storage{};
    auto* const address = reinterpret_cast<sockaddr*>(&storage);
    socklen_t size = sizeof storage;
    getpeername(xcb_get_file_descriptor(x), address, &size);
    socket_ = socket(storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (socket_ >= 0) std::ignore = connect(socket_, address, size);
  }
  IdleClient(const IdleClient&) = delete;
  IdleClient& operator=(const IdleClient&) = delete;
  ~IdleClient() {
    if (socket_ >= 0) close(socket_);
  }

 private:
  int socket_;
};

/// X.Org answers BadAccess for a cursor whose maker has exited, as `xsetroot` does, until another
/// client has the maker's number. Numbers are handed out lowest first, so a few idle clients get
/// past that bug.
Reply<xcb_xfixes_get_cursor_image_reply_t> read_cursor(const Connection& x) {
  constexpr std::size_t max_idle_clients = 32;
  std::list<IdleClient> idle;
  while (true) {
    xcb_generic_error_t* failure = nullptr;
    Reply<xcb_xfixes_get_cursor_image_reply_t> image{
        xcb_xfixes_get_cursor_image_reply(x, xcb_xfixes_get_cursor_image(x), &failure)};
    const Reply<xcb_generic_error_t> error{failure};
    if (!error || error->error_code != XCB_ACCESS || idle.size() == max_idle_clients) return image;
    idle.emplace_back(x);
  }
}

Cursor to_cursor(const xcb_xfixes_get_cursor_image_reply_t& image) {
  const proto::Size size{image.width, image.height};
  const std::span pixels{xcb_xfixes_get_cursor_image_cursor_image(&image), size.area()};
  if (std::ranges::all_of(pixels, [](proto::Pixel pixel) { return pixel >> 24 == 0; })) return {};
  // X lets the hotspot lie just outside the picture, which viewers reject.
  Cursor cursor{
      size,
      {std::min<int>(image.xhot, size.width - 1), std::min<int>(image.yhot, size.height - 1)},
      {pixels.begin(), pixels.end()}};
  if (std::max(size.width, size.height) <= Cursor::max_side) return cursor;
  return fit_cursor(cursor, Cursor::max_side);
}

}  // namespace

Pointer::Pointer(const Connection& x, Notify notify)
    : x_{x},
      notify_{std::move(notify)},
      cursor_event_{x.require_xfixes() + XCB_XFIXES_CURSOR_NOTIFY} {
  xcb_xfixes_select_cursor_input(x, x.root(), XCB_XFIXES_CURSOR_NOTIFY_MASK_DISPLAY_CURSOR);
  report_shape();
  follow();
  next_look_ = attentive_until_ = {};
}

void Pointer::move(std::uint64_t controller, proto::Point position) {
  constexpr std::uint8_t absolute = 0;
  xcb_test_fake_input(x_, XCB_MOTION_NOTIFY, absolute, XCB_CURRENT_TIME, x_.root(),
                      static_cast<std::int16_t>(position.x), static_cast<std::int16_t>(position.y),
                      0);
  if (position != std::exchange(position_, position)) {
    notify_(notice::PointerMoved{position, controller});
  }
}

std::uint16_t Pointer::buttons_down() const {
  std::uint16_t buttons = 0;
  for (const Held& held : held_) buttons |= held.buttons;
  return buttons;
}

bool Pointer::holds(std::uint64_t controller) const {
  const auto held = std::ranges::find(held_, controller, &Held::controller);
  return held != held_.end() && held->buttons != 0;
}

void Pointer::set_buttons(std::uint64_t controller, std::uint16_t buttons) {
  const auto held = std::ranges::find(held_, controller, &Held::controller);
  const auto ignored =
      static_cast<std::uint16_t>(held != held_.end() ? held->ignored & buttons : 0);
  replace({controller, static_cast<std::uint16_t>(buttons & ~ignored), ignored});
}

void Pointer::suspend(std::uint64_t controller) {
  const auto held = std::ranges::find(held_, controller, &Held::controller);
  if (held == held_.end()) return;
  replace({controller, 0, static_cast<std::uint16_t>(held->buttons | held->ignored)});
}

void Pointer::replace(Held now) {
  const unsigned before = buttons_down();
  std::erase_if(held_, [&](const Held& held) { return held.controller == now.controller; });
  if ((now.buttons | now.ignored) != 0) held_.push_back(now);
  send(before, buttons_down());
}

void Pointer::send(unsigned before, unsigned after) const {
  for (std::uint8_t button = 1; button <= 16; ++button) {
    const unsigned bit = 1U << (button - 1);
    if (((before ^ after) & bit) == 0) continue;
    xcb_test_fake_input(x_, (after & bit) != 0 ? XCB_BUTTON_PRESS : XCB_BUTTON_RELEASE, button,
                        XCB_CURRENT_TIME, XCB_NONE, 0, 0, 0);
  }
}

void Pointer::release_all() {
  while (!held_.empty()) set_buttons(held_.back().controller, 0);
}

void Pointer::on_event(const xcb_generic_event_t& event) {
  if (type_of(event) == cursor_event_) shape_changed_ = true;
}

void Pointer::report_shape() {
  if (!std::exchange(shape_changed_, false)) return;
  const auto image = read_cursor(x_);
  if (!image) return;
  Cursor cursor = to_cursor(*image);
  if (shape_ && cursor.size == shape_->size && cursor.hotspot == shape_->hotspot &&
      cursor.pixels == shape_->pixels) {
    return;
  }
  shape_ = std::make_shared<Cursor>(std::move(cursor));
  notify_(notice::CursorShape{shape_});
}

Clock::time_point Pointer::follow() {
  const Clock::time_point now = Clock::now();
  if (now < next_look_) return next_look_;
  const auto found = x_.reply(xcb_query_pointer_reply, xcb_query_pointer(x_, x_.root()));
  if (found && found->same_screen != 0 && proto::Point{found->root_x, found->root_y} != position_) {
    position_ = {found->root_x, found->root_y};
    notify_(notice::PointerMoved{position_, 0});
    attentive_until_ = now + attention_span;
  }
  return next_look_ = now + (now < attentive_until_ ? look_while_moving : look_at_rest);
}

}  // namespace deskproto::server::x11
