#include "conformance/display/user.hpp"

#include <fmt/format.h>
#include <xcb/xfixes.h>
#include <xcb/xtest.h>

#include <algorithm>

#include "support/failure.hpp"

namespace deskproto::display {

User::User(const std::string& display) : x_{display}, layout_{x_} {
  if (!x_.has(xcb_test_id) || !x_.has(xcb_xfixes_id)) {
    throw Failure{fmt::format("X display {} lacks XTEST or XFIXES; use Xvfb", x_.name())};
  }
  x_.ask(xcb_xfixes_query_version_reply, xcb_xfixes_query_version(x_, 4, 0));
}

Cursor User::cursor() const {
  xcb_generic_error_t* error = nullptr;
  const auto image =
      own(xcb_xfixes_get_cursor_image_reply(x_, xcb_xfixes_get_cursor_image(x_), &error));
  const auto refusal = own(error);
  // It is refused for a cursor whose owner has gone.
  if (!image) return {};
  Cursor shown{pixels::Picture{{image->width, image->height}}, {image->xhot, image->yhot}};
  std::copy_n(xcb_xfixes_get_cursor_image_cursor_image(image.get()), shown.picture.size().area(),
              shown.picture.view().data());
  return shown;
}

void User::move(proto::Point to) {
  xcb_test_fake_input(x_, XCB_MOTION_NOTIFY, 0, XCB_CURRENT_TIME, x_.root(), coordinate(to.x),
                      coordinate(to.y), 0);
  x_.sync();
}

void User::button(int number, bool down) {
  fake(XCB_BUTTON_PRESS, static_cast<std::uint8_t>(number), down);
  x_.sync();
}

void User::key(std::uint32_t keysym, bool down) {
  fake(XCB_KEY_PRESS, keycode_of(keysym), down);
  x_.sync();
}

/// The type of a release is one more than that of its press.
void User::fake(std::uint8_t press, std::uint8_t detail, bool down) {
  xcb_test_fake_input(x_, down ? press : press + 1, detail, XCB_CURRENT_TIME, XCB_NONE, 0, 0, 0);
  if (down) {
    held_.emplace(press, detail);
  } else {
    held_.erase({press, detail});
  }
}

void User::release_all() {
  while (!held_.empty()) fake(held_.begin()->first, held_.begin()->second, false);
  xcb_flush(x_);
}

std::uint8_t User::keycode_of(std::uint32_t keysym) const {
  const xcb_setup_t* setup = xcb_get_setup(x_);
  const auto count = static_cast<std::uint8_t>(setup->max_keycode - setup->min_keycode + 1);
  const auto map = x_.ask(xcb_get_keyboard_mapping_reply,
                          xcb_get_keyboard_mapping(x_, setup->min_keycode, count));
  for (int key = 0; key < count; ++key) {
    if (xcb_get_keyboard_mapping_keysyms(map.get())[key * map->keysyms_per_keycode] == keysym) {
      return static_cast<std::uint8_t>(setup->min_keycode + key);
    }
  }
  return 0;
}

/// A window manager marks the application's window within its frame. With none, it is the
/// outermost.
xcb_window_t User::window_under_pointer() const {
  const xcb_atom_t state = x_.atom("WM_STATE");
  const auto child_of = [&](xcb_window_t window) {
    return x_.ask(xcb_query_pointer_reply, xcb_query_pointer(x_, window))->child;
  };
  const xcb_window_t outermost = child_of(x_.root());
  for (xcb_window_t window = outermost; window != XCB_NONE; window = child_of(window)) {
    const auto mark =
        x_.ask(xcb_get_property_reply, xcb_get_property(x_, 0, window, state, XCB_ATOM_ANY, 0, 0));
    if (mark->type != XCB_NONE) return window;
  }
  return outermost;
}

void User::focus() {
  xcb_set_input_focus(x_, XCB_INPUT_FOCUS_POINTER_ROOT, window_under_pointer(), XCB_CURRENT_TIME);
  x_.sync();
}

void User::unfocus() {
  xcb_set_input_focus(x_, XCB_INPUT_FOCUS_NONE, XCB_NONE, XCB_CURRENT_TIME);
  x_.sync();
}

void User::enlarge_window(proto::Size by) {
  const xcb_window_t window = window_under_pointer();
  if (window == XCB_NONE) return;
  const auto now = x_.ask(xcb_get_geometry_reply, xcb_get_geometry(x_, window));
  const std::array<std::uint32_t, 2> size{extent(now->width + by.width),
                                          extent(now->height + by.height)};
  xcb_configure_window(x_, window, XCB_CONFIG_WINDOW_WIDTH | XCB_CONFIG_WINDOW_HEIGHT, size.data());
  x_.sync();
}

}  // namespace deskproto::display
