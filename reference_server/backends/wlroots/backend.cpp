#include "reference_server/backends/wlroots/backend.hpp"

#include <fmt/format.h>

#include <utility>

#include "reference_server/backends/wlroots/clipboard.hpp"
#include "reference_server/backends/wlroots/keyboard.hpp"
#include "reference_server/backends/wlroots/pointer.hpp"
#include "reference_server/backends/wlroots/screencopy.hpp"
#include "reference_server/input/wayland_input.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::server::wlroots {
namespace {

class WlrootsBackend final : public Backend {
 public:
  WlrootsBackend(EventLoop& loop, const Options& options, const Notify& notify)
      : display_{options.display},
        notify_{notify},
        screencopy_{options, notify},
        wayland_{display_},
        output_{wayland_.output(options.monitor)},
        seat_{wayland_.bind(wl_seat_interface, 1)},
        keyboard_{wayland_, options.view_only ? nullptr : seat_.get(), notify},
        pointer_{wayland_, options.view_only ? nullptr : seat_.get(), output_, notify},
        clipboard_{loop,
                   wayland_,
                   seat_.get(),
                   options.clipboard_limit,
                   [this] { return input_.watched(); },
                   notify},
        input_{loop, keyboard_, pointer_, std::bind_front(&Clipboard::set, &clipboard_),
               [this] { return wayland_.flush(); }},
        watch_{loop, wayland_.descriptor(), [this] { read_events(); }} {
    wayland_.sync();
    watch_.await(DescriptorWatch::For::reading);
  }

  Capabilities capabilities() const override {
    return {.input = seat_ && (wayland_.has(virtual_keyboard_manager) ||
                               wayland_.has(virtual_pointer_manager)),
            .clipboard = seat_ && wayland_.has(data_control_manager),
            .resize = output_.is_virtual() && wayland_.has(output_manager),
            .cursor_in_frames = true};
  }

  Description describe() const override {
    Description description{display_, fmt::format("monitor {} of {}, through wlroots' protocols",
                                                  printable(output_.name), wayland_.name())};
    const auto lacks = [&](bool present, const char* sentence) {
      if (!present) description.limits.emplace_back(sentence);
    };
    lacks(wayland_.has(virtual_keyboard_manager),
          "The compositor has no virtual keyboard, so viewers cannot type.");
    lacks(wayland_.has(virtual_pointer_manager),
          "The compositor has no virtual pointer, so viewers cannot point.");
    lacks(capabilities().clipboard, "The compositor does not share its clipboard.");
    lacks(capabilities().resize, "Viewers cannot resize this monitor.");
    lacks(wayland_.outputs().size() == 1,
          "The other monitors are not shown; --monitor chooses one.");
    description.limits.emplace_back("The cursor is part of the picture.");
    return description;
  }

  Capture& capture() override { return screencopy_.capture(); }
  InputSink& input() override { return input_; }
  void start() override { screencopy_.start(); }

 private:
  void read_events() try {
    wayland_.dispatch();
    wayland_.flush();
    watch_.await(DescriptorWatch::For::reading);
  } catch (const Failure& failure) {
    notify_(notice::Lost{failure.what()});
  }

  std::string display_;
  Notify notify_;
  Screencopy screencopy_;
  Connection wayland_;
  const Output& output_;
  OwnedObject seat_;
  Keyboard keyboard_;
  Pointer pointer_;
  Clipboard clipboard_;
  input::WaylandInput input_;
  DescriptorWatch watch_;
};

}  // namespace

bool can_capture(const std::string& display) { return Connection{display}.has(screencopy_manager); }

OpenBackend backend(EventLoop& loop, Options options) {
  return [&loop, chosen = std::move(options)](const Notify& notify) {
    return std::make_unique<WlrootsBackend>(loop, chosen, notify);
  };
}

}  // namespace deskproto::server::wlroots
