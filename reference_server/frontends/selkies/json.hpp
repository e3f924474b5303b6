#pragma once

// The JSON within messages, wherever it holds more than numbers.

#include <optional>
#include <string>
#include <string_view>

#include "proto/picture.hpp"
#include "reference_server/frontends/selkies/encoder.hpp"
#include "reference_server/frontends/selkies/settings.hpp"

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

}  // namespace deskproto::selkies
