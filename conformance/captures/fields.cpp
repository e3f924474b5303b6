#include "conformance/captures/fields.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "proto/http/head.hpp"
#include "proto/rfb/encoding.hpp"
#include "proto/wire/writer.hpp"
#include "support/printable.hpp"

namespace deskproto::captures {
namespace {

/// With its challenge, a response gives a short password away to anyone who tries them all.
constexpr std::array<std::string_view, 2> secret_fields{"response", "credentials"};

constexpr auto public_headers = std::to_array<std::string_view>(
    {"Host", "Origin", "User-Agent", "Server", "Date", "Upgrade", "Connection", "Content-Length",
     "Content-Type", "Sec-WebSocket-Key", "Sec-WebSocket-Accept", "Sec-WebSocket-Version",
     "Sec-WebSocket-Extensions"});

bool is_public(std::string_view name, std::string_view value) {
  using proto::http::equal_ignoring_case;
  if (equal_ignoring_case(name, "Sec-WebSocket-Protocol")) {
    // A browser can set no other header, so pages pass tokens in this one.
    while (!value.empty()) {
      const std::string_view item = proto::http::trim(proto::http::take_until(value, ','));
      if (item != "binary" && item != "base64" && item != "rfb") return false;
    }
    return true;
  }
  return std::ranges::any_of(
      public_headers, [&](std::string_view each) { return equal_ignoring_case(each, name); });
}

std::string as_hex(proto::Bytes bytes, std::size_t total) {
  const proto::Bytes shown = proto::up_to(bytes, shown_binary_bytes);
  return fmt::format("{:02x}{}", fmt::join(shown, ""), total > shown.size() ? "..." : "");
}

std::string in_quotes(std::string_view text) {
  const auto is_plain = [](char c) {
    return (c >= '0' && c <= '9') || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') ||
           std::string_view{"-_.:/"}.find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string{text};
  std::string escaped;
  for (const char c : text) {
    if (c == '"' || c == '\\') escaped += '\\';
    escaped += c;
  }
  return fmt::format("\"{}\"", printable(escaped));
}

std::string value_as_text(std::string_view name, const Json& value) {
  if (value.is_string()) return in_quotes(value.get_ref<const std::string&>());
  if (value.is_object()) {
    const std::string members = fields_as_text(value);
    return fmt::format("{{{}}}", members.empty() ? members : members.substr(1));
  }
  if (value.is_array()) {
    std::vector<std::string> items;
    for (const Json& item : value) items.push_back(value_as_text({}, item));
    return fmt::format("[{}]", fmt::join(items, " "));
  }
  const bool known_in_hex = name == "keysym" || name == "scancode" || name == "flags";
  if (!known_in_hex || !value.is_number_integer()) return value.dump();
  return fmt::format("{:#x}", value.get<std::int64_t>());
}

}  // namespace

Json& FieldCollector::slot(std::string_view name) {
  Json& parent = *open_.back();
  return parent.is_array() ? parent.emplace_back() : parent[std::string{name}];
}

void FieldCollector::value(std::string_view name, bool value) { slot(name) = value; }
void FieldCollector::value(std::string_view name, std::int64_t value) { slot(name) = value; }
void FieldCollector::value(std::string_view name, proto::Text value) { slot(name) = value.view(); }

void FieldCollector::value(std::string_view name, proto::Bytes value) {
  const bool secret = std::ranges::find(secret_fields, name) != secret_fields.end();
  slot(name) = secret ? std::string{hidden} : as_hex(value, value.size());
}

void FieldCollector::value(std::string_view name, const proto::Piece& value) {
  slot("length") = value.total;
  if (payload_ == Payload::binary) {
    slot(name) = as_hex(payload_start_, value.total);
    return;
  }
  const proto::Bytes shown = proto::up_to(payload_start_, shown_text_bytes);
  std::array<std::uint8_t, 2 * shown_text_bytes> utf8{};
  proto::wire::Writer out{utf8};
  // The library's own conversions would also mend the line ends, which may be what is looked for.
  for (const unsigned byte : shown) {
    using proto::wire::integers::u8;
    const bool needs_two = payload_ == Payload::latin1 && byte >= 0x80;
    if (needs_two) out.write(u8, 0xC0 | byte >> 6);
    out.write(u8, needs_two ? 0x80 | (byte & 0x3F) : byte);
  }
  slot(name) =
      fmt::format("{}{}", proto::as_text(*out.result()), value.total > shown.size() ? "..." : "");
}

void FieldCollector::enumerator(std::string_view name, std::int64_t number,
                                std::string_view label) {
  using namespace proto::rfb;
  for (const Level& level :
       {quality_level, compression_level, fine_quality_level, subsampling_level}) {
    if (label != level.name) continue;
    slot(name) = fmt::format("{}{}", label, number - level.first);
    return;
  }
  slot(name) = label.empty() ? Json(number) : Json(label);
}

void FieldCollector::open_list(std::string_view name) {
  open_.push_back(&(slot(name) = Json::array()));
}

void FieldCollector::open_object(std::string_view name) {
  open_.push_back(&(slot(name) = Json::object()));
}

void hide_http_secrets(Json& fields) {
  if (fields.contains("target")) {
    auto& target = fields["target"].get_ref<std::string&>();
    if (const std::size_t query = target.find('?'); query != std::string::npos) {
      target.replace(query + 1, std::string::npos, hidden);
    }
  }
  if (!fields.contains("headers")) return;
  for (Json& header : fields["headers"]) {
    if (!is_public(header["name"].get_ref<std::string&>(),
                   header["value"].get_ref<std::string&>())) {
      header["value"] = hidden;
    }
  }
}

std::string fields_as_text(const Json& fields) {
  std::string text;
  for (const auto& [name, value] : fields.items()) {
    text += fmt::format(" {}={}", name, value_as_text(name, value));
  }
  return text;
}

}  // namespace deskproto::captures
