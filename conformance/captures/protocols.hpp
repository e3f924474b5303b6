#pragma once

#include <memory>
#include <optional>

#include "conformance/captures/listener.hpp"

namespace deskproto::captures {

/// What each follower of a connection reports to. Both must outlive the follower.
struct Context {
  const Connection& connection;
  Listener& listener;
};

enum class Match : std::uint8_t { no, perhaps, yes };

/// A protocol that can be told from the first bytes of a stream.
struct Protocol {
  std::string_view name;
  Side speaks_first{};
  Match (*match)(std::string_view opening) = nullptr;
  std::unique_ptr<Follower> (*follow)(const Context& context) = nullptr;
  /// Whether a segment from the middle of a connection is its client's, if that can be told.
  bool (*is_clients)(proto::Bytes segment) = nullptr;
};

extern const Protocol rfb_protocol;
extern const Protocol websocket_protocol;

/// Whether `opening` starts with `pattern`, in which `#` is any digit.
Match match_prefix(std::string_view opening, std::string_view pattern);

/// Gathers the first bytes of a stream until they show which of some protocols it speaks.
class Recogniser {
 public:
  explicit Recogniser(std::span<const Protocol* const> candidates) : candidates_{candidates} {}

  /// Call it no more after `yes` or `no`.
  Match receive(Side from, proto::Bytes bytes);

  /// After `yes`.
  const Protocol& protocol() const { return *protocol_; }
  /// All the bytes so far, which are from one side.
  proto::Bytes opening() const { return proto::as_bytes(opening_); }

 private:
  std::span<const Protocol* const> candidates_;
  std::optional<Side> speaker_;
  std::string opening_;
  const Protocol* protocol_ = nullptr;
};

}  // namespace deskproto::captures
