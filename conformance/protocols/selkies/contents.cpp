#include "conformance/protocols/selkies/contents.hpp"

#include <fmt/format.h>
#include <png.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "conformance/protocols/selkies/viewer.hpp"

namespace deskproto::selkies {
namespace {

using Json = nlohmann::ordered_json;

/// Null if there is none.
const Json& member(const Json& object, const char* key) {
  static const Json none;
  const auto found = object.find(key);
  return found == object.end() ? none : *found;
}

enum class Presence { required, optional };

int number(const Json& object, const char* key, Presence presence) {
  const Json& value = member(object, key);
  if (value.is_number()) return static_cast<int>(std::clamp(value.get<double>(), -1e9, 1e9));
  if (value.is_null() && presence == Presence::optional) return 0;
  throw Fault{fmt::format("a number for `{}`", key),
              value.is_null() ? "none" : fmt::format("a value of type {}", value.type_name())};
}

/// Nothing if the image is left out or empty.
std::optional<proto::Size> png_size(const Json& object, const char* key) {
  constexpr unsigned longest_side = 4096;
  const Json& value = member(object, key);
  const std::string expected = fmt::format("a PNG image in Base64 for `{}`", key);
  const std::string text = value.is_string() ? value.get<std::string>() : "";
  if (value.is_null() || (value.is_string() && text.empty())) return std::nullopt;
  if (text.empty() || !proto::base64::check(proto::as_bytes(text))) {
    throw Fault{expected, "something other than Base64"};
  }
  const auto bytes = decoded(common::Base64::from_encoded(proto::as_bytes(text)));
  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  bool valid = png_image_begin_read_from_memory(&png, bytes.data(), bytes.size()) != 0;
  if (valid && png.width <= longest_side && png.height <= longest_side) {
    png.format = PNG_FORMAT_RGBA;
    std::vector<proto::Pixel> pixels(std::size_t{png.width} * png.height);
    valid = png_image_finish_read(&png, nullptr, pixels.data(), 0, nullptr) != 0;
  }
  png_image_free(&png);
  if (!valid) throw Fault{expected, fmt::format("{} bytes that do not decode", bytes.size())};
  return proto::Size{static_cast<int>(png.width), static_cast<int>(png.height)};
}

template <class M>
std::optional<Json> json_of(const SelkiesMessage& message) {
  const M* found = message.as<M>();
  if (found == nullptr) return std::nullopt;
  std::optional<Json> json{std::in_place, parse_embedded(found->json)};
  if (!json->is_object())
    throw Fault{fmt::format("JSON in {}", M::name), "text that does not parse"};
  return json;
}

void take_cursor(Contents& contents, const Json& cursor, Dialect dialect) {
  const bool is_document = dialect == Dialect::document;
  if (is_document) {
    const Json& visible = member(cursor, "visible");
    if (!visible.is_null() && !visible.is_boolean()) {
      throw Fault{"true or false for `visible`", visible.type_name()};
    }
    contents.pointer = {number(cursor, "x", Presence::required),
                        number(cursor, "y", Presence::required)};
  }
  number(cursor, is_document ? "hotspot_x" : "hotx", Presence::optional);
  number(cursor, is_document ? "hotspot_y" : "hoty", Presence::optional);
  if (const auto size = png_size(cursor, is_document ? "image" : "curdata")) {
    contents.cursor_image = size;
  }
}

void take_notice(Contents& contents, const Json& notice) {
  const Json& type = member(notice, "type");
  if (!type.is_string()) throw Fault{"a `type` in each bare JSON message", "one without"};
  if (type != "server_settings") return;
  const Json& settings = member(notice, "settings");
  const Json& encoder = member(settings, "encoder");
  contents.has_settings = settings.is_object();
  contents.offers_jpeg = member(encoder, "value") == "jpeg";
  for (const Json& name : member(encoder, "allowed")) contents.offers_jpeg |= name == "jpeg";
}

}  // namespace

void Contents::add(const SelkiesMessage& message) {
  if (const auto cursor = json_of<common::Cursor>(message)) {
    take_cursor(*this, *cursor, message.dialect);
  } else if (const auto stats = json_of<common::Stats>(message)) {
    for (const char* key : {"fps", "bandwidth", "latency", "clients", "cpu_percent", "mem_used"}) {
      number(*stats, key, Presence::optional);
    }
  } else if (const auto notice = json_of<upstream::Notice>(message)) {
    take_notice(*this, *notice);
  } else if (const auto config = json_of<document::UiConfig>(message)) {
    view_only = member(*config, "view_only") == true;
  } else if (const auto system = json_of<upstream::System>(message)) {
    view_only |= member(member(*system, "data"), "view_only") == true;
  }
}

}  // namespace deskproto::selkies
