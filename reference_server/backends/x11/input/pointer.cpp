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
  return make_cursor(
      {xcb_xfixes_get_cursor_image_cursor_image(&image), proto::Size{image.width, image.height}},
      {image.xhot, image.yhot});
}

}  // namespace

Pointer::Pointer(const Connection& x, const Origin& origin, const Notify& notify)
    : input::Pointer{notify},
      x_{x},
      origin_{origin},
      notify_{notify},
      cursor_event_{x.require_xfixes() + XCB_XFIXES_CURSOR_NOTIFY} {
  xcb_xfixes_select_cursor_input(x, x.root(), XCB_XFIXES_CURSOR_NOTIFY_MASK_DISPLAY_CURSOR);
  report_shape();
  follow();
  next_look_ = attentive_until_ = {};
}

void Pointer::send_move(proto::Point position) {
  constexpr std::uint8_t absolute = 0;
  xcb_test_fake_input(x_, XCB_MOTION_NOTIFY, absolute, XCB_CURRENT_TIME, x_.root(),
                      static_cast<std::int16_t>(position.x + origin_.x),
                      static_cast<std::int16_t>(position.y + origin_.y), 0);
}

void Pointer::send_button(std::uint8_t button, bool down) {
  xcb_test_fake_input(x_, down ? XCB_BUTTON_PRESS : XCB_BUTTON_RELEASE, button, XCB_CURRENT_TIME,
                      XCB_NONE, 0, 0, 0);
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
  if (found && found->same_screen != 0 &&
      report({found->root_x - origin_.x, found->root_y - origin_.y}, 0)) {
    attentive_until_ = now + attention_span;
  }
  return next_look_ = now + (now < attentive_until_ ? look_while_moving : look_at_rest);
}

}  // namespace deskproto::server::x11
