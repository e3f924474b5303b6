#pragma once

// The JSON within messages, wherever it holds more than numbers.

#include <optional>
#include <string>
#include <string_view>

#include "proto/picture.hpp"
#include "reference_server/core/settings.hpp"
#include "reference_server/protocols/selkies/encoder.hpp"

namespace deskproto::server::selkies {

/// A browser's offer takes under 10 KiB, and a parsed tree is many times its text.
inline constexpr std::size_t longest_json = 64 * 1024;

struct Abilities {
  bool audio = false;
  bool resize = false;
  bool view_only = false;
};

std::string ui_config_json(const core::Settings& settings, Abilities abilities, proto::Size screen);

/// What an upstream client's `SETTINGS` asks for. Keys of the wrong type or range are left out.
struct ClientSettings {
  std::optional<Codec> codec;
  std::optional<int> framerate;
  std::optional<proto::Size> screen;
};

/// Nothing, if `text` is not a JSON object.
std::optional<ClientSettings> read_client_settings(std::string_view text);

}  // namespace deskproto::server::selkies
