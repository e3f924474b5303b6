#include "reference_server/backends/wlroots/interfaces.hpp"

#include <span>

namespace deskproto::server::wlroots {
namespace {

constexpr wl_interface declare(const char* name, int version, std::span<const wl_message> requests,
                               std::span<const wl_message> events) noexcept {
  return {name,
          version,
          static_cast<int>(requests.size()),
          requests.data(),
          static_cast<int>(events.size()),
          events.data()};
}

// Messages are in the order of their opcodes. Only an event that makes an object needs its type.
const wl_interface* untyped[5] = {};

const wl_message data_control_offer_requests[] = {{"receive", "sh", untyped},
                                                  {"destroy", "", untyped}};
const wl_message data_control_offer_events[] = {{"offer", "s", untyped}};
const wl_interface* data_control_offer_type[] = {&data_control_offer};

const wl_message output_mode_events[] = {{"size", "ii", untyped},
                                         {"refresh", "i", untyped},
                                         {"preferred", "", untyped},
                                         {"finished", "", untyped}};
const wl_interface* output_mode_type[] = {&output_mode};

const wl_message output_head_events[] = {
    {"name", "s", untyped},           {"description", "s", untyped},
    {"physical_size", "ii", untyped}, {"mode", "n", output_mode_type},
    {"enabled", "i", untyped},        {"current_mode", "o", untyped},
    {"position", "ii", untyped},      {"transform", "i", untyped},
    {"scale", "f", untyped},          {"finished", "", untyped}};
const wl_interface* output_head_type[] = {&output_head};

const wl_message screencopy_manager_requests[] = {{"capture_output", "nio", untyped}};

const wl_message screencopy_frame_requests[] = {
    {"copy", "o", untyped}, {"destroy", "", untyped}, {"copy_with_damage", "o", untyped}};
const wl_message screencopy_frame_events[] = {{"buffer", "uuuu", untyped},
                                              {"flags", "u", untyped},
                                              {"ready", "uuu", untyped},
                                              {"failed", "", untyped},
                                              {"damage", "uuuu", untyped}};

const wl_message virtual_keyboard_manager_requests[] = {{"create_virtual_keyboard", "on", untyped}};

const wl_message virtual_keyboard_requests[] = {{"keymap", "uhu", untyped},
                                                {"key", "uuu", untyped},
                                                {"modifiers", "uuuu", untyped},
                                                {"destroy", "", untyped}};

const wl_message virtual_pointer_manager_requests[] = {
    {"create_virtual_pointer", "?on", untyped},
    {"destroy", "", untyped},
    {"create_virtual_pointer_with_output", "?o?on", untyped}};

const wl_message virtual_pointer_requests[] = {
    {"motion", "uff", untyped},   {"motion_absolute", "uuuuu", untyped},
    {"button", "uuu", untyped},   {"axis", "uuf", untyped},
    {"frame", "", untyped},       {"axis_source", "u", untyped},
    {"axis_stop", "uu", untyped}, {"axis_discrete", "uufi", untyped},
    {"destroy", "", untyped}};

const wl_message data_control_manager_requests[] = {{"create_data_source", "n", untyped},
                                                    {"get_data_device", "no", untyped}};

const wl_message data_control_device_requests[] = {{"set_selection", "?o", untyped},
                                                   {"destroy", "", untyped},
                                                   {"set_primary_selection", "?o", untyped}};
const wl_message data_control_device_events[] = {{"data_offer", "n", data_control_offer_type},
                                                 {"selection", "?o", untyped},
                                                 {"finished", "", untyped},
                                                 {"primary_selection", "?o", untyped}};

const wl_message data_control_source_requests[] = {{"offer", "s", untyped},
                                                   {"destroy", "", untyped}};
const wl_message data_control_source_events[] = {{"send", "sh", untyped},
                                                 {"cancelled", "", untyped}};

const wl_message output_manager_requests[] = {{"create_configuration", "nu", untyped}};
const wl_message output_manager_events[] = {
    {"head", "n", output_head_type}, {"done", "u", untyped}, {"finished", "", untyped}};

const wl_message output_configuration_requests[] = {{"enable_head", "no", untyped},
                                                    {"disable_head", "o", untyped},
                                                    {"apply", "", untyped},
                                                    {"test", "", untyped},
                                                    {"destroy", "", untyped}};
const wl_message output_configuration_events[] = {
    {"succeeded", "", untyped}, {"failed", "", untyped}, {"cancelled", "", untyped}};

const wl_message output_configuration_head_requests[] = {{"set_mode", "o", untyped},
                                                         {"set_custom_mode", "iii", untyped}};

}  // namespace

const wl_interface output_head = declare("zwlr_output_head_v1", 1, {}, output_head_events);
const wl_interface output_mode = declare("zwlr_output_mode_v1", 1, {}, output_mode_events);
const wl_interface data_control_offer = declare(
    "zwlr_data_control_offer_v1", 1, data_control_offer_requests, data_control_offer_events);
const wl_interface screencopy_manager =
    declare("zwlr_screencopy_manager_v1", 2, screencopy_manager_requests, {});
const wl_interface screencopy_frame =
    declare("zwlr_screencopy_frame_v1", 2, screencopy_frame_requests, screencopy_frame_events);
const wl_interface virtual_keyboard_manager =
    declare("zwp_virtual_keyboard_manager_v1", 1, virtual_keyboard_manager_requests, {});
const wl_interface virtual_keyboard =
    declare("zwp_virtual_keyboard_v1", 1, virtual_keyboard_requests, {});
const wl_interface virtual_pointer_manager =
    declare("zwlr_virtual_pointer_manager_v1", 2, virtual_pointer_manager_requests, {});
const wl_interface virtual_pointer =
    declare("zwlr_virtual_pointer_v1", 2, virtual_pointer_requests, {});
const wl_interface data_control_manager =
    declare("zwlr_data_control_manager_v1", 2, data_control_manager_requests, {});
const wl_interface data_control_device = declare(
    "zwlr_data_control_device_v1", 2, data_control_device_requests, data_control_device_events);
const wl_interface data_control_source = declare(
    "zwlr_data_control_source_v1", 1, data_control_source_requests, data_control_source_events);
const wl_interface output_manager =
    declare("zwlr_output_manager_v1", 1, output_manager_requests, output_manager_events);
const wl_interface output_configuration = declare(
    "zwlr_output_configuration_v1", 1, output_configuration_requests, output_configuration_events);
const wl_interface output_configuration_head =
    declare("zwlr_output_configuration_head_v1", 1, output_configuration_head_requests, {});

}  // namespace deskproto::server::wlroots
