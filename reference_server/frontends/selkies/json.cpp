#include "reference_server/frontends/selkies/json.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

namespace deskproto::selkies {
namespace {

using Json = nlohmann::json;

/// A browser's offer takes under 10 KiB, and a parsed tree is many times its text.
constexpr std::size_t longest_json = 64 * 1024;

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

std::string ui_config_json(const Settings& settings, Abilities abilities, proto::Size screen) {
  const Json config{{"version", "1"},
                    {"name", settings.desktop_name},
                    {"view_only", settings.view_only},
                    {"audio", abilities.audio},
                    {"resize", abilities.resize},
                    {"clipboard_limit", settings.clipboard_limit},
                    {"screen_width", screen.width},
                    {"screen_height", screen.height}};
  return dump(config);
}

std::optional<Wishes> read_wishes(std::string_view text) {
  if (text.size() > longest_json) return std::nullopt;
  const Json object = Json::parse(text, nullptr, false);
  if (!object.is_object()) return std::nullopt;
  const auto manual = object.find("is_manual_resolution_mode");
  Wishes wishes{.framerate = positive(object, "framerate"),
                .screen = manual != object.end() && *manual == true
                              ? size_at(object, "manual_width", "manual_height")
                              : size_at(object, "initialClientWidth", "initialClientHeight")};
  if (const auto encoder = object.find("encoder"); encoder != object.end()) {
    wishes.codec = *encoder == "jpeg" ? Codec::jpeg : Codec::h264;
  }
  return wishes;
}

Signal Signal::parse(std::string_view json) {
  if (json.size() > longest_json) throw Failure{"the message is over 64 KiB"};
  const Json object = Json::parse(json, nullptr, false);
  if (!object.is_object()) throw Failure{"the message is not a JSON object"};
  Signal signal;
  for (const auto& [key, value] : object.get_ref<const Json::object_t&>()) {
    if (value.is_null()) continue;
    Value& field = signal.fields_[key];
    if (value.is_string()) field = value.get<std::string>();
    if (value.is_number()) field = value.get<double>();
  }
  return signal;
}

std::string Signal::to_json() const {
  constexpr double largest_exact = 1ULL << 53;
  Json object = Json::object();
  for (const auto& [key, value] : fields_) {
    if (const auto* text = std::get_if<std::string>(&value)) object[key] = *text;
    if (const auto* number = std::get_if<double>(&value)) {
      const bool whole = std::trunc(*number) == *number && std::abs(*number) <= largest_exact;
      object[key] = whole ? Json(static_cast<std::int64_t>(*number)) : Json(*number);
    }
  }
  return dump(object);
}

template <class Type>
const Type& Signal::get(std::string_view key, std::string_view type_name) const {
  const auto found = fields_.find(key);
  const Type* value = found == fields_.end() ? nullptr : std::get_if<Type>(&found->second);
  if (value == nullptr) throw Failure{fmt::format("the message needs {} as {}", key, type_name)};
  return *value;
}

const std::string& Signal::text(std::string_view key) const {
  return get<std::string>(key, "a string");
}

double Signal::number(std::string_view key) const { return get<double>(key, "a number"); }

Signal& Signal::set(std::string_view key, std::string_view value) {
  fields_[std::string{key}] = std::string{value};
  return *this;
}

Signal& Signal::set(std::string_view key, double value) {
  fields_[std::string{key}] = value;
  return *this;
}

}  // namespace deskproto::selkies
