#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <variant>

namespace deskproto {

/// A message of WebRTC's signalling: a JSON object, of which only the strings and numbers matter.
class SignallingMessage {
 public:
  SignallingMessage() = default;
  explicit SignallingMessage(std::string_view type) { set("type", type); }
  /// Throws `Failure` unless it is a JSON object.
  static SignallingMessage parse(std::string_view json);
  std::string to_json() const;

  /// A null counts as absent.
  bool has(std::string_view key) const { return fields_.contains(key); }
  /// Null if it is absent or of another type. `Type` is `std::string`, `std::int64_t` or `double`.
  template <class Type>
  const Type* find(std::string_view key) const {
    const auto found = fields_.find(key);
    return found == fields_.end() ? nullptr : std::get_if<Type>(&found->second);
  }
  /// Both throw a `Failure` that names the key.
  const std::string& text(std::string_view key) const;
  double number(std::string_view key) const;

  SignallingMessage& set(std::string_view key, std::string_view value);
  SignallingMessage& set(std::string_view key, double value);

 private:
  class Reader;
  using Value = std::variant<std::monostate, std::string, std::int64_t, double>;

  std::map<std::string, Value, std::less<>> fields_;
};

}  // namespace deskproto
