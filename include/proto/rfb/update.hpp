#pragma once

#include "proto/rfb/messages/rectangles.hpp"
#include "proto/rfb/preferences.hpp"

namespace proto::rfb {

/// All that the bytes of an update depend on. Clients with equal settings can share one update.
struct UpdateSettings {
  Size size{};
  PixelFormat format{};
  Preferences preferences{};
  /// ZRLE and Zlib, once their one zlib header has been sent.
  EncodingSet started_streams{};
  bool colour_map_owed = false;

  friend constexpr bool operator==(const UpdateSettings&, const UpdateSettings&) = default;
};

/// A finished update, for `Server::commit`. It views the buffer that it was written to.
struct Update {
  Bytes bytes{};
  UpdateSettings settings{};  ///< Those that it was written for.
  Size size{};                ///< Of the framebuffer afterwards.
  EncodingSet used{};
  replit_audio::Announcement audio{};  ///< If `used` has it.
};

}  // namespace proto::rfb
