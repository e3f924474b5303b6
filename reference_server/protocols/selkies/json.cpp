#include "reference_server/protocols/selkies/json.hpp"

#include <nlohmann/json.hpp>

namespace deskproto::server::selkies {
namespace {

using Json = nlohmann::json;

std::string dump(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::optional<int> positive(const Json& object, const char* key) {
  const auto found = object.find(key);
  if (found == object.end() || !found->is_number()) return std::nullopt;
  const auto value = found->get<double>();
  return value >= 1 && value <= UINT16_MAX ? std::optional{static_cast<int>(value)} : std::nullopt;
}

std::optional<proto::Size> size_at(const Json& object, const char* width_key,
                                   const char* height_key) {
  const auto width = positive(object, width_key);
  const auto height = positive(object, height_key);
  return width && height ? std::optional{proto::Size{*width, *height}} : std::nullopt;
}

}  // namespace

std::string ui_config_json(const core::Settings& settings, Abilities abilities,
                           proto::Size screen) {
  const Json config{{"version", "1"},
                    {"name", settings.desktop_name},
                    {"view_only", abilities.view_only},
                    {"audio", abilities.audio},
                    {"resize", abilities.resize},
                    {"clipboard_limit", settings.clipboard_limit},
                    {"screen_width", screen.width},
                    {"screen_height", screen.height}};
  return dump(config);
}

std::optional<ClientSettings> read_client_settings(std::string_view text) {
  if (text.size() > longest_json) return std::nullopt;
  const Json object = Json::parse(text, nullptr, false);
  if (!object.is_object()) return std::nullopt;
  const auto manual = object.find("is_manual_resolution_mode");
  ClientSettings wanted{
      .framerate = positive(object, "framerate"),
      .screen = manual != object.end() && *manual == true
                    ? size_at(object, "manual_width", "manual_height")
                    : size_at(object, "initialClientWidth", "initialClientHeight")};
  if (const auto encoder = object.find("encoder"); encoder != object.end()) {
    wanted.codec = *encoder == "jpeg" ? Codec::jpeg : Codec::h264;
  }
  return wanted;
}

}  // namespace deskproto::server::selkies
