#pragma once

#include <cstdint>

#include "conformance/reports/result.hpp"

namespace deskproto::rfb {

/// The rules that messages can be held to as they pass.
enum class RuleId : std::uint8_t {
  // A server's
  update_on_request,
  fence_response,
  layout,
  layout_without_pixels,
  tight_width,
  tight_unasked_jpeg,
  tight_jpeg_at_8_bits,
  tight_png_basic,
  // A viewer's
  viewer_version,
  viewer_choice,
  viewer_fence_response,
  viewer_fence_answer,
  viewer_depth,
  viewer_format_moment,
  viewer_cut_text,
  viewer_layout,
};
inline constexpr RuleId first_viewer_rule = RuleId::viewer_version;

/// The same in every command, so that one baseline serves a check and a replay.
reports::Rule rule_of(RuleId rule);

}  // namespace deskproto::rfb
