#include "reference_server/backends/wlroots/resizer.hpp"

#include <algorithm>
#include <optional>

#include "reference_server/backends/wlroots/connection.hpp"

namespace deskproto::server::wlroots {

/// A connection of its own saves following the heads, which come and go.
bool set_mode(const std::string& display, const std::string& output_name, proto::Size size) {
  struct Head {
    OwnedObject object;
    std::string name{};
  };
  Connection wayland{display};
  std::list<Head> heads;
  std::vector<OwnedObject> others;
  std::uint32_t serial = 0;
  const OwnedObject manager = wayland.bind(output_manager);
  if (!manager) return false;
  manager->listen([&](std::string_view event, const wl_argument* values) {
    if (event == "done") serial = values[0].u;
    if (event != "head") return;
    Head& head =
        heads.emplace_back(Head{std::make_unique<Object>(proxy_in(values[0]), output_head)});
    head.object->listen([&](std::string_view detail, const wl_argument* details) {
      if (detail == "name") head.name = details[0].s;
      if (detail == "mode")
        others.push_back(std::make_unique<Object>(proxy_in(details[0]), output_mode));
    });
  });
  wayland.sync();

  const OwnedObject configuration =
      manager->create(output_configuration, "create_configuration", new_id, serial);
  for (const Head& head : heads) {
    // sway 1.7 says that a headless head is disabled, so it is the outputs that count.
    const auto output = std::ranges::find(wayland.outputs(), head.name, &Output::name);
    if (output == wayland.outputs().end()) {
      configuration->send("disable_head", head.object->get());
      continue;
    }
    others.push_back(configuration->create(output_configuration_head, "enable_head", new_id,
                                           head.object->get()));
    if (head.name == output_name)
      others.back()->send("set_custom_mode", size.width, size.height, output->millihertz);
  }
  std::optional<bool> succeeded;
  configuration->listen([&](std::string_view event, const wl_argument* /*values*/) {
    succeeded = event == "succeeded";
  });
  configuration->send("apply");
  wayland.wait([&] { return succeeded.has_value(); }, std::chrono::seconds{5});
  return succeeded == true;
}

}  // namespace deskproto::server::wlroots
