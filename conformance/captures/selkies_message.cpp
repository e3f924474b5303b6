#include "conformance/captures/selkies_message.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "conformance/captures/fields.hpp"
#include "proto/wire/inspect.hpp"
#include "support/printable.hpp"

namespace deskproto::captures {
namespace {

namespace selkies = proto::selkies;
namespace document = selkies::document;
namespace upstream = selkies::upstream;
namespace vnrit = selkies::vnrit;

constexpr std::string_view hidden = "(hidden)";

template <class Any>
void take(const proto::Result<Any>& judged, SelkiesMessage& message) {
  const proto::Result<Any> parsed = judged ? judged : selkies::parse<Any>(message.raw);
  if (judged.error().cause != proto::Cause::unknown_type) message.error = judged.error();
  if (message.error) message.name = message.error.message;
  if (!parsed) return;
  message.value.emplace<Any>(*parsed);
  message.name = std::visit([](const auto& each) { return each.name; }, *parsed);
}

std::optional<proto::Size> size_in(const upstream::Notice& notice) {
  Json json = parse_embedded(notice.json);
  if (!json.is_object() || json["type"] != "stream_resolution") return std::nullopt;
  const auto side = [&](const char* key) {
    const double value = json[key].is_number() ? json[key].get<double>() : 0;
    return value >= 1 && value <= UINT16_MAX ? static_cast<int>(value) : 0;
  };
  return proto::Size{side("width"), side("height")};
}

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

bool belongs_to(Dialect dialect, proto::Side from, selkies::RawMessage raw) {
  return SelkiesObserver{dialect}.read(from, raw).parsed();
}

std::optional<Dialect> signalling_opened_by(proto::Side from, selkies::RawMessage raw) {
  const std::optional<Signal> signal = SelkiesObserver{Dialect::vnrit}.read(from, raw).signal;
  const Signal::Kind kind = signal ? signal->kind : Signal::Kind::other;
  const bool from_client = from == proto::Side::client;
  if (kind == Signal::Kind::offer) return from_client ? Dialect::webrtc : Dialect::vnrit;
  if (kind == (from_client ? Signal::Kind::ready : Signal::Kind::cursor)) return Dialect::vnrit;
  return std::nullopt;
}

void SelkiesObserver::read_signalling(proto::Side from, SelkiesMessage& message) {
  const bool has_input = dialect_ == Dialect::vnrit && from == proto::Side::client;
  const auto parsed = selkies::parse<vnrit::FromClient>(message.raw);
  const bool is_json = static_cast<bool>(selkies::parse<vnrit::FromServer>(message.raw));
  if (!is_json && !has_input) {
    message.error = {proto::Cause::invalid_value, "message", "it is no JSON object"};
    return;
  }
  take(parsed, message);
  if (!is_json) return;
  Signal& signal = message.signal.emplace();
  message.error = read_signal(proto::Text{proto::as_text(message.raw.bytes)}, signal);
  message.name = name_of(signal.kind);
  if (const proto::Error error = advance(from, signal); !message.error) message.error = error;
}

proto::Error SelkiesObserver::advance(proto::Side from, const Signal& signal) {
  bool in_order = true;
  if (signal.kind == Signal::Kind::ready) {
    ready_ |= from == proto::Side::client;
  } else if (signal.kind == Signal::Kind::offer) {
    in_order = dialect_ == Dialect::vnrit ? ready_ : from == proto::Side::client;
    offerer_ = from;
  } else if (signal.kind == Signal::Kind::answer) {
    in_order = offerer_.value_or(from) != from;
  } else if (signal.kind == Signal::Kind::candidate) {
    const bool is_vnrits = signal.spelling.type == proto::webrtc::candidate_spellings::vnrit.type;
    if (is_vnrits != (dialect_ == Dialect::vnrit)) {
      return {proto::Cause::invalid_value, name_of(signal.kind), "type"};
    }
  }
  return in_order ? proto::Error{} : proto::Error{proto::Cause::out_of_order, name_of(signal.kind)};
}

SelkiesMessage SelkiesObserver::read(proto::Side from, selkies::RawMessage raw) {
  SelkiesMessage message;
  message.dialect = dialect_;
  message.raw = raw;
  if (is_signalling(dialect_)) {
    read_signalling(from, message);
    return message;
  }
  const auto read_with = [&](auto& observer) {
    from == proto::Side::client ? take(observer.receive_from_client(raw), message)
                                : take(observer.receive_from_server(raw), message);
  };
  dialect_ == Dialect::document ? read_with(document_) : read_with(upstream_);
  if (dialect_ == Dialect::document && raw.form == selkies::Form::binary) {
    message.error = {proto::Cause::invalid_value, "binary message", "the dialect is all text"};
  }
  if (const auto* resolution = message.as<document::Resolution>()) {
    message.announced_size = {resolution->width, resolution->height};
  } else if (const auto* notice = message.as<upstream::Notice>()) {
    message.announced_size = size_in(*notice);
  }
  if (message.announced_size && message.announced_size->empty()) {
    message.announced_size.reset();
    message.error = {proto::Cause::invalid_value, message.name, "stream_resolution"};
  }
  return message;
}

Json parse_embedded(proto::Text json) {
  // Copying and printing a value recurse, and an ordered object is searched key by key.
  constexpr int deepest = 32;
  constexpr std::size_t most_parts = 10'000;
  std::size_t parts = 0;
  const auto watch = [&](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > deepest || ++parts > most_parts) throw std::length_error{"JSON"};
    return true;
  };
  try {
    return Json::parse(json.view(), watch, false);
  } catch (const std::length_error&) {
    return nullptr;
  }
}

std::string_view collect_fields(const SelkiesMessage& message, Json& fields) {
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
  const bool binary = message.raw.form == selkies::Form::binary;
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
