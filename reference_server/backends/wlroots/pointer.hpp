#pragma once

#include "reference_server/backends/wlroots/connection.hpp"
#include "reference_server/input/pointer.hpp"

namespace deskproto::server::wlroots {

/// A virtual pointer on one output. Without the protocol it sends nothing.
class Pointer final : public input::EvdevPointer {
 public:
  Pointer(Connection& wayland, Object* seat, const Output& output, Notify notify)
      : EvdevPointer{std::move(notify)}, output_{output} {
    const OwnedObject manager = wayland.bind(virtual_pointer_manager);
    if (!manager || seat == nullptr) return;
    device_ = manager->create(virtual_pointer, "create_virtual_pointer_with_output", seat->get(),
                              output.object->get(), new_id);
  }

 private:
  void send_event(std::string_view request, auto... arguments) {
    if (!device_) return;
    device_->send(request, now_in_milliseconds(), arguments...);
    device_->send("frame");
  }
  void send_move(proto::Point position) override {
    // The middle of the pixel, since rounding could take its corner for the one before.
    const proto::Point place = output_.orientation.in_buffer(position, output_.mode);
    send_event("motion_absolute", 2 * std::max(place.x, 0) + 1, 2 * std::max(place.y, 0) + 1,
               2 * output_.mode.width, 2 * output_.mode.height);
  }
  void send_code(int code, bool down) override { send_event("button", code, down ? 1 : 0); }
  void send_click(Axis axis, int step) override {
    constexpr int degrees = 15;
    send_event("axis_discrete", static_cast<std::uint32_t>(axis), wl_fixed_from_int(degrees * step),
               step);
  }

  const Output& output_;
  OwnedObject device_;
};

}  // namespace deskproto::server::wlroots
