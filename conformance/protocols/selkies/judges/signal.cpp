#include "conformance/protocols/selkies/judges/signal.hpp"

#include <array>

#include "support/failure.hpp"
#include "support/signalling.hpp"

namespace deskproto::selkies {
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

/// Takes a message's members, and remembers the first that is missing or of the wrong type.
class SignalMembers {
 public:
  explicit SignalMembers(const SignallingMessage& message) : message_{message} {}

  std::optional<std::string> string(std::string_view key) {
    if (key.empty()) return std::nullopt;
    if (const auto* value = message_.find<std::string>(key)) return *value;
    require(!message_.has(key), key);
    return std::nullopt;
  }

  std::optional<int> integer(std::string_view key, int least) {
    const auto* value = message_.find<std::int64_t>(key);
    if (value != nullptr && *value >= least && *value <= INT32_MAX) return static_cast<int>(*value);
    require(!message_.has(key), key);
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
  const SignallingMessage& message_;
  std::string_view wrong_;
};

}  // namespace

std::string_view name_of(Signal::Kind kind) { return wording_of(kind).name; }

proto::Error read_signal(proto::Text json, Signal& signal) {
  SignallingMessage message;
  try {
    message = SignallingMessage::parse(json.view());
  } catch (const Failure&) {
    return {proto::Cause::invalid_value, name_of(signal.kind), "json"};
  }
  SignalMembers members{message};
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
  SignallingMessage message;
  const auto put = [&](std::string_view key, const auto& value) {
    if (!key.empty()) message.set(key, value);
  };
  put("type", signal.kind == Signal::Kind::candidate ? signal.spelling.type : wording.type);
  put(wording.text_key, signal.text);
  if (signal.mid) put(signal.spelling.mid, *signal.mid);
  if (signal.mline_index) put(signal.spelling.mline_index, *signal.mline_index);
  if (signal.session_id) put("session_id", *signal.session_id);
  return message.to_json();
}

}  // namespace deskproto::selkies
