#include <algorithm>
#include <array>
#include <cctype>
#include <nlohmann/json.hpp>

#include "conformance/captures/fields.hpp"
#include "conformance/protocols/selkies/judges/message.hpp"
#include "proto/wire/inspect.hpp"
#include "support/printable.hpp"

namespace deskproto::captures {
namespace {

using selkies::parse_embedded;
using selkies::Signal;

std::string shortened(std::string_view text, std::size_t most) {
  if (text.size() <= most) return std::string{text};
  while (most > 0 && (text[most] & 0xC0) == 0x80) --most;
  return std::string{text.substr(0, most)} + "...";
}

bool hints_at_secret(std::string text) {
  constexpr auto hints = std::to_array<std::string_view>(
      {"token", "passw", "secret", "credential", "authorization", "cookie"});
  for (char& letter : text) letter = static_cast<char>(std::tolower(letter & 0xFF));
  return std::ranges::any_of(
      hints, [&](std::string_view hint) { return text.find(hint) != std::string::npos; });
}

Json fit_to_show(const Json& value) {
  if (value.is_string()) {
    const auto& text = value.get_ref<const std::string&>();
    const bool has_query = text.find('=') < text.find_last_not_of('=');
    return has_query && hints_at_secret(text) ? std::string{hidden}
                                              : shortened(text, shown_binary_bytes);
  }
  if (!value.is_structured()) return value;
  Json shown = value.is_array() ? Json::array() : Json::object();
  for (const auto& [key, member] : value.items()) {
    if (value.is_array()) {
      shown.push_back(fit_to_show(member));
    } else {
      shown[printable(key)] = hints_at_secret(key) ? Json(hidden) : fit_to_show(member);
    }
  }
  return shown;
}

/// A description's lines, without the password that lets a peer into the session.
Json lines_to_show(std::string_view sdp) {
  Json lines = Json::array();
  while (!sdp.empty()) {
    const std::string_view line = sdp.substr(0, sdp.find_first_of("\r\n"));
    sdp.remove_prefix(std::min(line.size() + 1, sdp.size()));
    const bool secret = line.find("ice-pwd") != std::string_view::npos ||
                        line.starts_with("a=crypto") || hints_at_secret(std::string{line});
    if (secret) {
      lines.push_back(shortened(line.substr(0, line.find_first_of(": ")), shown_binary_bytes) +
                      ":" + std::string{hidden});
    } else if (!line.empty()) {
      lines.push_back(shortened(line, shown_text_bytes));
    }
  }
  return lines;
}

void collect_signal(const Signal& signal, const Json& object, Json& fields) {
  fields = fit_to_show(object);
  if (signal.kind != Signal::Kind::other && signal.kind != Signal::Kind::candidate) {
    fields.erase("type");
  }
  if (signal.text.empty()) return;
  if (signal.kind == Signal::Kind::candidate) {
    fields["candidate"] = shortened(signal.text, shown_text_bytes);
  } else if (signal.kind != Signal::Kind::error) {
    fields["sdp"] = lines_to_show(signal.text);
  }
}

class Collector : public FieldCollector {
 public:
  explicit Collector(Json& fields) : FieldCollector{fields}, fields_{fields} {}

  using FieldCollector::value;
  void value(std::string_view name, proto::Text text) {
    if (name == "json") {
      const Json json = parse_embedded(text);
      fields_["json"] = json.is_object() ? fit_to_show(json) : Json("(unreadable)");
      return;
    }
    const std::size_t most = name == "base64" ? shown_binary_bytes : shown_text_bytes;
    FieldCollector::value(name, proto::Text{shortened(text.view(), most)});
  }

 private:
  Json& fields_;
};

}  // namespace

std::string_view collect_fields(const selkies::SelkiesMessage& message, Json& fields) {
  if (message.signal) {
    const Json object = parse_embedded(proto::Text{proto::as_text(message.raw.bytes)});
    if (object.is_object()) collect_signal(*message.signal, object, fields);
    return message.name;
  }
  Collector collector{fields};
  const auto collect = [&]<class Any>(const Any& any) {
    if constexpr (!std::is_same_v<Any, std::monostate>) {
      std::visit([&](const auto& each) { proto::wire::inspect(each, collector); }, any);
    }
  };
  std::visit(collect, message.value);
  const proto::Bytes bytes = message.raw.bytes;
  const bool binary = message.raw.form == proto::selkies::Form::binary;
  if (!message.parsed() && !bytes.empty()) {
    // Only its type: there is no telling which of its fields are secret.
    const std::string_view text = proto::as_text(bytes);
    const std::size_t end = text.find_first_of(", :={");
    if (binary) fields["tag"] = bytes[0];
    if (!binary && end <= shown_binary_bytes) fields["tag"] = text.substr(0, end);
  }
  if (binary || !message.parsed()) fields["length"] = bytes.size();
  return message.name;
}

}  // namespace deskproto::captures
