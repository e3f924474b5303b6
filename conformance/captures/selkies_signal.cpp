#include "conformance/captures/selkies_signal.hpp"

#include <array>
#include <nlohmann/json.hpp>

#include "conformance/captures/fields.hpp"
#include "conformance/captures/selkies_message.hpp"

namespace deskproto::captures {
namespace {

struct SignalWording {
  std::string_view name;
  std::string_view type;      ///< A candidate's is in its spelling.
  std::string_view text_key;  ///< Where `Signal::text` goes.
};

/// In the order of `Signal::Kind`.
constexpr auto signal_wordings = std::to_array<SignalWording>({
    {"Signal"},
    {"Ready", "ready"},
    {"Offer", "offer", "sdp"},
    {"Answer", "answer", "sdp"},
    {"Candidate", {}, "candidate"},
    {"Cursor", "cursor"},
    {"Error", "error", "message"},
});

const SignalWording& wording_of(Signal::Kind kind) {
  return signal_wordings[static_cast<std::size_t>(kind)];
}

Signal::Kind kind_of_signal(std::string_view type) {
  if (proto::webrtc::find_candidate_spelling(type) != nullptr) return Signal::Kind::candidate;
  for (std::size_t i = 0; i < signal_wordings.size(); ++i) {
    if (signal_wordings[i].type == type) return static_cast<Signal::Kind>(i);
  }
  return Signal::Kind::other;
}

/// Reads an object's members. One that is null counts as absent, and the first fault sticks.
class SignalMembers {
 public:
  explicit SignalMembers(const Json& object) : object_{object} {}

  std::optional<std::string> string(std::string_view key) {
    const Json* value = find(key);
    if (value != nullptr && value->is_string()) return value->get<std::string>();
    require(value == nullptr, key);
    return std::nullopt;
  }

  std::optional<int> integer(std::string_view key, int least) {
    const Json* value = find(key);
    if (value != nullptr && value->is_number_integer()) {
      const auto number = value->get<double>();
      if (number >= least && number <= INT32_MAX) return static_cast<int>(number);
    }
    require(value == nullptr, key);
    return std::nullopt;
  }

  template <class T>
  T required(std::optional<T> value, std::string_view key) {
    require(value.has_value(), key);
    return std::move(value).value_or(T{});
  }

  void require(bool condition, std::string_view key) {
    if (!condition && wrong_.empty()) wrong_ = key;
  }
  std::string_view wrong() const { return wrong_; }

 private:
  const Json* find(std::string_view key) const {
    const auto found = object_.find(std::string{key});
    return key.empty() || found == object_.end() || found->is_null() ? nullptr : &*found;
  }

  const Json& object_;
  std::string_view wrong_;
};

}  // namespace

std::string_view name_of(Signal::Kind kind) { return wording_of(kind).name; }

proto::Error read_signal(proto::Text json, Signal& signal) {
  const Json object = parse_embedded(json);
  if (!object.is_object()) return {proto::Cause::invalid_value, name_of(signal.kind), "json"};
  SignalMembers members{object};
  const std::string type = members.required(members.string("type"), "type");
  signal.kind = kind_of_signal(type);
  signal.session_id = members.string("session_id");
  if (const std::string_view key = wording_of(signal.kind).text_key; !key.empty()) {
    signal.text = members.required(members.string(key), key);
  }
  if (signal.kind == Signal::Kind::cursor) {
    signal.position = {members.required(members.integer("x", INT32_MIN), "x"),
                       members.required(members.integer("y", INT32_MIN), "y")};
  } else if (const auto* spelling = proto::webrtc::find_candidate_spelling(type)) {
    signal.spelling = *spelling;
    signal.mid = members.string(spelling->mid);
    signal.mline_index = members.integer(spelling->mline_index, 0);
    // A browser takes no candidate that names no section.
    members.require(signal.mid || signal.mline_index, spelling->mline_index);
  }
  if (members.wrong().empty()) return {};
  return {proto::Cause::invalid_value, name_of(signal.kind), members.wrong()};
}

std::string write_signal(const Signal& signal) {
  const SignalWording& wording = wording_of(signal.kind);
  Json object;
  const auto put = [&](std::string_view key, const auto& value) {
    if (!key.empty()) object[std::string{key}] = value;
  };
  put("type", signal.kind == Signal::Kind::candidate ? signal.spelling.type : wording.type);
  put(wording.text_key, signal.text);
  if (signal.mid) put(signal.spelling.mid, *signal.mid);
  if (signal.mline_index) put(signal.spelling.mline_index, *signal.mline_index);
  if (signal.session_id) put("session_id", *signal.session_id);
  return object.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace deskproto::captures
