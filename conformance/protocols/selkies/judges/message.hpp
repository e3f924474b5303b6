#pragma once

#include <nlohmann/json_fwd.hpp>

#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "conformance/protocols/selkies/judges/signal.hpp"
#include "proto/selkies/document.hpp"
#include "proto/selkies/upstream.hpp"
#include "proto/selkies/vnrit.hpp"

namespace deskproto::selkies {

namespace common = proto::selkies;
namespace document = proto::selkies::document;
namespace upstream = proto::selkies::upstream;

/// `webrtc` is the document's signalling.
enum class Dialect : std::uint8_t { document, upstream, vnrit, webrtc };

/// As `--protocol` and `dump` spell it.
constexpr std::string_view name_of(Dialect dialect) {
  switch (dialect) {
    case Dialect::document: return "selkies";
    case Dialect::upstream: return "selkies-upstream";
    case Dialect::vnrit: return "vnrit";
    case Dialect::webrtc: return "selkies-webrtc";
  }
  return {};
}

/// Whether the picture and the sound go over WebRTC, and so are not among the messages.
constexpr bool is_signalling(Dialect dialect) {
  return dialect == Dialect::vnrit || dialect == Dialect::webrtc;
}

/// One whole message of any of the dialects, from either side. It views the bytes of `raw`.
struct SelkiesMessage {
  using Value =
      std::variant<std::monostate, proto::selkies::document::FromClient,
                   proto::selkies::document::FromServer, proto::selkies::upstream::FromClient,
                   proto::selkies::upstream::FromServer, proto::selkies::vnrit::FromClient>;

  Dialect dialect{};
  proto::selkies::RawMessage raw;
  Value value;  ///< Nothing if it does not parse.
  std::string_view name = "Unknown";
  /// The rule that it breaks. A type that is not known breaks none, since peers skip those.
  proto::Error error;
  std::optional<proto::Size> announced_size;
  std::optional<Signal> signal;  ///< What the JSON of a signalling dialect says.

  bool parsed() const { return value.index() != 0; }

  template <class M>
  const M* as() const {
    return find<M, 1>();
  }
  template <class... Types>
  bool is() const {
    return ((as<Types>() != nullptr) || ...);
  }

 private:
  template <class M, std::size_t Index>
  const M* find() const {
    if constexpr (Index == std::variant_size_v<Value>) {
      return nullptr;
    } else {
      if constexpr (proto::selkies::AlternativeOf<M, std::variant_alternative_t<Index, Value>>) {
        if (const auto* any = std::get_if<Index>(&value)) return std::get_if<M>(any);
      }
      return find<M, Index + 1>();
    }
  }
};

inline std::vector<std::uint8_t> decoded(const proto::selkies::Base64& field) {
  std::vector<std::uint8_t> bytes(field.size());
  static_cast<void>(field.decode(bytes));  // Parsing has checked it.
  return bytes;
}

/// Whether `raw` is a valid message of that dialect, in some conversation.
bool belongs_to(Dialect dialect, proto::Side from, proto::selkies::RawMessage raw);

/// The signalling dialect in which `raw` could be the first message, if there is one.
std::optional<Dialect> signalling_opened_by(proto::Side from, proto::selkies::RawMessage raw);

/// Follows one conversation in a dialect that is chosen at run time.
class SelkiesObserver {
 public:
  explicit SelkiesObserver(Dialect dialect) : dialect_{dialect} {}

  SelkiesMessage read(proto::Side from, proto::selkies::RawMessage raw);

 private:
  void read_signalling(proto::Side from, SelkiesMessage& message);
  proto::Error advance(proto::Side from, const Signal& signal);

  /// The protocol sets no limit, and nothing here gathers a clipboard.
  static constexpr proto::selkies::Config config{.limits = {UINT32_MAX}};

  Dialect dialect_;
  proto::selkies::document::Observer document_{config};
  proto::selkies::upstream::Observer upstream_{config};
  bool ready_ = false;
  std::optional<proto::Side> offerer_;
};

/// A message's embedded JSON. No object if it is malformed, or absurdly deep or long.
nlohmann::ordered_json parse_embedded(proto::Text json);

}  // namespace deskproto::selkies
