#pragma once

// The JSON within messages, wherever it holds more than numbers.

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "proto/picture.hpp"
#include "reference_server/frontends/selkies/encoder.hpp"
#include "reference_server/frontends/selkies/settings.hpp"
#include "support/failure.hpp"

namespace deskproto::selkies {

struct Abilities {
  bool audio = false;
  bool resize = false;
};

std::string ui_config_json(const Settings& settings, Abilities abilities, proto::Size screen);

/// What an upstream client's `SETTINGS` asks for. Keys of the wrong type or range are left out.
struct Wishes {
  std::optional<Codec> codec;
  std::optional<int> framerate;
  std::optional<proto::Size> screen;
};

/// Nothing, if `text` is not a JSON object.
std::optional<Wishes> read_wishes(std::string_view text);

/// A signalling message: a JSON object, of which only the strings and numbers matter.
class Signal {
 public:
  Signal() = default;
  explicit Signal(std::string_view type) { set("type", type); }
  /// Throws `Failure`.
  static Signal parse(std::string_view json);
  std::string to_json() const;

  /// A null counts as absent.
  bool has(std::string_view key) const { return fields_.contains(key); }
  /// Both throw a `Failure` that names the key.
  const std::string& text(std::string_view key) const;
  double number(std::string_view key) const;

  Signal& set(std::string_view key, std::string_view value);
  Signal& set(std::string_view key, double value);

 private:
  using Value = std::variant<std::monostate, std::string, double>;

  template <class Type>
  const Type& get(std::string_view key, std::string_view type_name) const;

  std::map<std::string, Value, std::less<>> fields_;
};

}  // namespace deskproto::selkies
