#include "conformance/protocols/selkies/judges/message.hpp"

#include <nlohmann/json.hpp>
#include <stdexcept>

namespace deskproto::selkies {
namespace {

using Json = nlohmann::ordered_json;

template <class Any>
void take(const proto::Result<Any>& judged, SelkiesMessage& message) {
  const proto::Result<Any> parsed = judged ? judged : common::parse<Any>(message.raw);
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

}  // namespace

bool belongs_to(Dialect dialect, proto::Side from, common::RawMessage raw) {
  return SelkiesObserver{dialect}.read(from, raw).parsed();
}

std::optional<Dialect> signalling_opened_by(proto::Side from, common::RawMessage raw) {
  const std::optional<Signal> signal = SelkiesObserver{Dialect::vnrit}.read(from, raw).signal;
  const Signal::Kind kind = signal ? signal->kind : Signal::Kind::other;
  const bool from_client = from == proto::Side::client;
  if (kind == Signal::Kind::offer) return from_client ? Dialect::webrtc : Dialect::vnrit;
  if (kind == (from_client ? Signal::Kind::ready : Signal::Kind::cursor)) return Dialect::vnrit;
  return std::nullopt;
}

void SelkiesObserver::read_signalling(proto::Side from, SelkiesMessage& message) {
  const bool has_input = dialect_ == Dialect::vnrit && from == proto::Side::client;
  const auto parsed = common::parse<common::vnrit::FromClient>(message.raw);
  const bool is_json = static_cast<bool>(common::parse<common::vnrit::FromServer>(message.raw));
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

SelkiesMessage SelkiesObserver::read(proto::Side from, common::RawMessage raw) {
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
  if (dialect_ == Dialect::document && raw.form == common::Form::binary) {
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

}  // namespace deskproto::selkies
