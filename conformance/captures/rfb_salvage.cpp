#include "conformance/captures/rfb_salvage.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <list>
#include <optional>
#include <utility>

#include "conformance/captures/backlog.hpp"
#include "conformance/captures/rfb_decoders.hpp"

namespace deskproto::captures {
namespace {

namespace rfb = proto::rfb;

constexpr int longest_side = static_cast<int>(rfb::Limits{}.framebuffer_side);
constexpr proto::Rect largest_screen{0, 0, longest_side, longest_side};
/// What is tried while the pixel format is unknown, the likeliest first.
constexpr std::array guessed_formats{rfb::rgb888, rfb::rgb565, rfb::colour_mapped};
constexpr std::size_t most_scouts = 12;
/// Of one side, for messages that are not yet trusted or a rectangle that is not yet drawn.
constexpr std::size_t most_kept_bytes = 36U << 20;

/// Takes a message off the front, if it is `usual` and has no stray bits.
template <class M>
bool take_usual(proto::Bytes& bytes, bool (*usual)(const M&)) {
  const auto message = proto::wire::parse<M>(bytes, rfb::Limits{});
  if (!message || !usual(*message)) return false;
  std::array<std::uint8_t, 128> buffer{};
  const auto again = proto::wire::serialise(*message, buffer);
  if (!again || !std::ranges::equal(*again, bytes.first(message.size()))) return false;
  bytes = bytes.subspan(message.size());
  return true;
}

/// An observer that takes up a session in the middle.
class MidSessionObserver : public rfb::Observer {
 public:
  explicit MidSessionObserver(const rfb::PixelFormat& format, const rfb::Decoders& decoders = {})
      : Observer{{.decoders = decoders}} {
    tell(Side::server, rfb::ServerVersion{{3, 3}});
    tell(Side::client, rfb::ClientVersion{{3, 3}});
    tell(Side::server, rfb::SecurityDictated{rfb::Security::none});
    tell(Side::client, rfb::ClientInit{});
    tell(Side::server, rfb::ServerInit{largest_screen.size(), format});
  }

  template <class Handle>
  void feed(Side from, proto::Bytes bytes, Handle handle) {
    fed_[index_of(from)] += bytes.size();
    for (const rfb::Observation& seen : receive(from, bytes)) handle(seen);
  }
  void feed(Side from, proto::Bytes bytes) {
    feed(from, bytes, [](const rfb::Observation& /*seen*/) {});
  }
  template <class M>
  void tell(Side from, const M& message) {
    std::array<std::uint8_t, 32> buffer{};
    if (const auto bytes = proto::wire::serialise(message, buffer)) feed(from, *bytes);
  }

  std::uint64_t fed(Side side) const { return fed_[index_of(side)]; }
  bool at_rest(Side side) const { return between_messages(side) && position(side) == fed(side); }

 private:
  std::array<std::uint64_t, 2> fed_{};
};

/// Tries out the idea that a message starts with a certain segment.
struct Probe {
  Probe(const rfb::PixelFormat& format, bool is_guess) : observer{format}, guessing{is_guess} {}

  void read(Side from, proto::Bytes bytes) {
    ++segments;
    observer.feed(from, bytes, [&](const rfb::Observation& seen) {
      // Black pixels look like updates with nothing in them.
      const auto* update = std::get_if<rfb::FramebufferUpdate>(&seen.event);
      const auto* pixels = std::get_if<rfb::Rectangle>(&seen.event);
      refuted |= (update != nullptr && update->rectangles == 0) ||
                 (pixels != nullptr && pixels->area.empty());
      const bool is_long = std::holds_alternative<rfb::UpdateEnd>(seen.event) ||
                           std::holds_alternative<rfb::ServerFence>(seen.event);
      // Only pixels can show that a guess at their size is right.
      convinced |= from == Side::client || pixels != nullptr || (is_long && !guessing);
    });
    refuted |= static_cast<bool>(observer.error(from));
  }

  MidSessionObserver observer;
  bool guessing;
  std::size_t segments = 0;
  bool convinced = false;
  bool refuted = false;
};

/// Draws rectangles one by one, so that one whose zlib stream is lost does not stop the next.
class RectanglePainter {
 public:
  /// `rectangle` starts with its header.
  bool draw(proto::Bytes rectangle, const rfb::PixelFormat& format,
            proto::MutablePictureView canvas) {
    if (!state_ || state_->observer.conversation().format() != format) {
      state_ = std::make_unique<State>(format);
    }
    MidSessionObserver& observer = state_->observer;
    observer.set_framebuffer(canvas);
    observer.tell(Side::server, rfb::FramebufferUpdate{1});
    observer.feed(Side::server, rectangle);
    if (observer.error(Side::server) || !observer.at_rest(Side::server)) forget();
    return state_ != nullptr;
  }
  void forget() { state_.reset(); }

 private:
  struct State {
    explicit State(const rfb::PixelFormat& format) : observer{format, decoders.get()} {}

    RfbDecoders decoders;
    MidSessionObserver observer;
  };
  std::unique_ptr<State> state_;
};

}  // namespace

class RfbSalvage::Session {
 public:
  Session(const Context& context, const rfb::Conversation& known)
      : context_{context}, known_{known}, size_{known.size()} {}

  void receive(Side from, Time time, proto::Bytes bytes, bool after_loss) {
    Direction& own = directions_[index_of(from)];
    if (after_loss) lose_track(from, time, "more of its bytes are missing");
    own.reader ? read(from, time, bytes) : hunt(from, time, bytes);
  }

 private:
  struct Direction {
    std::list<Probe> scouts;  ///< The oldest first.
    Backlog backlog;          ///< From where the oldest started.
    std::unique_ptr<MidSessionObserver> reader;
  };

  std::optional<rfb::PixelFormat> known_format() const {
    if (requested_format_ || !known_.running()) return requested_format_;
    return known_.requested_format();
  }

  void lose_track(Side from, Time time, std::string_view why) {
    if (std::exchange(directions_[index_of(from)], {}).reader) {
      notify(from, time, Notice::Kind::incomplete,
             fmt::format("the {} cannot be followed from here: {}", name_of(from), why));
    }
    if (from == Side::client) return;
    painter_.forget();
    undrawn_.clear();
  }

  void hunt(Side from, Time time, proto::Bytes bytes) {
    Direction& own = directions_[index_of(from)];
    own.backlog.add(from, time, bytes);
    if (const auto format = from == Side::client ? rfb::rgb888 : known_format()) {
      own.scouts.emplace_back(*format, false);
    } else {
      for (const rfb::PixelFormat& guess : guessed_formats) own.scouts.emplace_back(guess, true);
    }
    for (Probe& scout : own.scouts) {
      scout.read(from, bytes);
      if (scout.convinced && !scout.refuted && scout.observer.at_rest(from)) {
        return follow(from, scout);
      }
    }
    own.scouts.remove_if([](const Probe& scout) { return scout.refuted; });
    // The oldest may be within a long update, and the newest has only just had its chance.
    while (own.scouts.size() > most_scouts)
      own.scouts.erase(std::next(own.scouts.begin(), most_scouts / 2));
    if (own.backlog.cost() > most_kept_bytes && !own.scouts.empty()) own.scouts.pop_front();
    const std::size_t needed = own.scouts.empty() ? 0 : own.scouts.front().segments;
    while (own.backlog.entries().size() > needed) own.backlog.drop_oldest();
  }

  void follow(Side from, const Probe& scout) {
    Direction& own = directions_[index_of(from)];
    Direction hunted = std::exchange(own, {});
    while (hunted.backlog.entries().size() > scout.segments) hunted.backlog.drop_oldest();
    const rfb::PixelFormat& format = scout.observer.conversation().format();
    own.reader = std::make_unique<MidSessionObserver>(format);
    notify(from, hunted.backlog.entries().front().time, Notice::Kind::resumed,
           fmt::format("the {} is read from here on{}", name_of(from),
                       scout.guessing ? fmt::format(", with pixels taken to be of {} bits",
                                                    format.bits_per_pixel)
                                      : ""));
    for (const Backlog::Entry& entry : hunted.backlog.entries()) {
      if (own.reader) read(from, entry.time, entry.bytes);
    }
  }

  void read(Side from, Time time, proto::Bytes bytes) {
    std::unique_ptr<MidSessionObserver>& reader = directions_[index_of(from)].reader;
    if (from == Side::server) {
      const auto format = known_format();
      if (format && *format != reader->conversation().format() && reader->at_rest(from)) {
        reader = std::make_unique<MidSessionObserver>(*format);
        undrawn_.clear();
      }
      if (undrawn_.size() > most_kept_bytes) undrawn_.clear();
      undrawn_.insert(undrawn_.end(), bytes.begin(), bytes.end());
    }
    std::uint64_t done = 0;
    reader->feed(from, bytes, [&](const rfb::Observation& seen) {
      learn(seen.event);
      const Origin origin = origin_of(from, time);
      context_.listener.on_salvaged(origin, seen.event, draw(origin, seen, *reader));
      done = reader->position(from);
    });
    if (from == Side::server && done > 0 && reader->fed(from) - done < undrawn_.size()) {
      undrawn_.erase(undrawn_.begin(),
                     undrawn_.end() - static_cast<std::ptrdiff_t>(reader->fed(from) - done));
    }
    if (reader->error(from)) lose_track(from, time, "its bytes no longer make sense");
  }

  void learn(const rfb::Event& event) {
    const auto take_in = [&](proto::Rect area) {
      size_ = {std::max(size_.width, area.right()), std::max(size_.height, area.bottom())};
    };
    proto::match(
        event, [&](const rfb::SetPixelFormat& m) { requested_format_ = m.format; },
        [&](const rfb::FramebufferUpdateRequest& m) {
          if (!known_.running() && largest_screen.contains(m.area)) take_in(m.area);
        },
        [&](const rfb::Rectangle& m) { take_in(m.area); },
        [&](const rfb::DesktopSize& m) { size_ = m.size; },
        [&](const rfb::ExtendedDesktopSize& m) { size_ = m.is_refusal() ? size_ : m.size; });
  }

  bool draw(const Origin& origin, const rfb::Observation& seen, const MidSessionObserver& reader) {
    if (!std::holds_alternative<rfb::Rectangle>(seen.event) &&
        !std::holds_alternative<rfb::CopyRect>(seen.event)) {
      return false;
    }
    const rfb::PixelFormat& format = reader.conversation().format();
    const std::uint64_t back = reader.fed(Side::server) - seen.offset;
    const proto::MutablePictureView canvas = context_.listener.canvas_for_salvage(origin, size_);
    // A colour map may be in the part that is missing.
    if (canvas.size().empty() || !format.true_colour || back > undrawn_.size()) {
      painter_.forget();
      return false;
    }
    const auto size = static_cast<std::size_t>(reader.position(Side::server) - seen.offset);
    return painter_.draw(proto::Bytes{undrawn_}.last(static_cast<std::size_t>(back)).first(size),
                         format, canvas);
  }

  Origin origin_of(Side from, Time time) const {
    return {context_.connection, time, from, rfb_protocol.name};
  }
  void notify(Side from, Time time, Notice::Kind kind, std::string text) {
    context_.listener.on_notice(origin_of(from, time), {kind, std::move(text)});
  }

  Context context_;
  const rfb::Conversation& known_;
  std::array<Direction, 2> directions_;
  std::optional<rfb::PixelFormat> requested_format_;
  proto::Size size_;
  std::vector<std::uint8_t> undrawn_;  ///< The server's latest bytes.
  RectanglePainter painter_;
};

RfbSalvage::RfbSalvage(const Context& context, const rfb::Conversation& known)
    : session_{std::make_unique<Session>(context, known)} {}
RfbSalvage::~RfbSalvage() = default;

void RfbSalvage::receive(Side from, Time time, proto::Bytes bytes, bool after_loss) {
  session_->receive(from, time, bytes, after_loss);
}

bool is_viewers_segment(proto::Bytes bytes) {
  using namespace rfb;
  constexpr std::uint32_t last_keysym = 0x1FFF'FFFF;
  const auto take_one = [&] {
    return take_usual<FramebufferUpdateRequest>(
               bytes, [](auto& m) { return !m.area.empty() && largest_screen.contains(m.area); }) ||
           take_usual<PointerEvent>(bytes,
                                    [](auto& m) {
                                      return m.buttons < 32 && m.position.x < longest_side &&
                                             m.position.y < longest_side;
                                    }) ||
           take_usual<KeyEvent>(bytes, [](auto& m) { return m.keysym <= last_keysym; }) ||
           take_usual<QemuKeyEvent>(bytes, [](auto& m) { return m.scancode < 256; }) ||
           take_usual<ClientFence>(bytes, [](auto& /*m*/) { return true; });
  };
  while (take_one()) {
    if (bytes.empty()) return true;
  }
  return false;
}

}  // namespace deskproto::captures
