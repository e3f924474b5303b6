#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "proto/rdpsnd/format.hpp"

namespace deskproto::server::rdp {

/// The best first.
std::span<const proto::rdpsnd::Format> offered_formats();

struct Choice {
  proto::rdpsnd::Format format;  ///< One of `offered_formats`.
  std::uint16_t index = 0;       ///< In the client's list.
};

/// The offered formats that a client has listed.
class Choices {
 public:
  Choices() = default;
  explicit Choices(const proto::rdpsnd::FormatList& listed);

  bool empty() const { return choices_.empty(); }
  /// Drops the others, if that one is listed.
  void keep_only(const proto::rdpsnd::Format& format);
  /// Puts PCM last.
  void prefer_compressed();
  /// The best that takes at most half of a link of so many bytes a second, or else the smallest.
  const Choice& suiting(std::uint64_t link_rate = UINT64_MAX) const;
  /// Whether `format` is PCM, and something smaller could take its place.
  bool can_shrink(const proto::rdpsnd::Format& format) const;

 private:
  std::vector<Choice> choices_;
};

}  // namespace deskproto::server::rdp
