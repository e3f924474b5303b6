#pragma once

#include <optional>

#include "proto/picture.hpp"

namespace deskproto::selkies {

struct SelkiesMessage;

/// What a server has said in its messages' JSON.
struct Contents {
  /// Takes any message. Throws `client::Fault` if its JSON is not as the dialect has it.
  void add(const SelkiesMessage& message);

  std::optional<proto::Point> pointer;
  std::optional<proto::Size> cursor_image;
  bool has_settings = false;
  bool offers_jpeg = false;
  bool view_only = false;  ///< Only deskproto's server says so.
};

}  // namespace deskproto::selkies
