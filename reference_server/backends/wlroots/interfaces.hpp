#pragma once

#include <wayland-client.h>

namespace deskproto::server::wlroots {

// The interfaces of wlroots' protocols, at the versions that we bind. They are declared here since
// distributions package their XML in different places, or not at all.
extern const wl_interface screencopy_manager, screencopy_frame;
extern const wl_interface virtual_keyboard_manager, virtual_keyboard;
extern const wl_interface virtual_pointer_manager, virtual_pointer;
extern const wl_interface data_control_manager, data_control_device, data_control_source,
    data_control_offer;
extern const wl_interface output_manager, output_head, output_mode, output_configuration,
    output_configuration_head;

}  // namespace deskproto::server::wlroots
