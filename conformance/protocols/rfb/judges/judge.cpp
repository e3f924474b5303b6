#include "conformance/protocols/rfb/judges/judge.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <set>
#include <utility>

namespace deskproto::rfb {

using namespace proto::rfb;
using proto::Side;

std::string describe(proto::Rect area) {
  return fmt::format("{}x{} at {},{}", area.width, area.height, area.x, area.y);
}

std::string describe(proto::Size size, const proto::wire::List<Screen>& screens) {
  std::string text = fmt::format("{}x{}", size.width, size.height);
  for (const Screen& screen : screens) {
    text += fmt::format(", screen {} of {}", screen.id, describe(screen.area));
  }
  return text;
}

template <class Seen>
void Judge::judge(RuleId rule, bool kept, std::string_view expected, const Seen& seen) {
  if (kept) return ledger_.kept(rule);
  if constexpr (std::is_invocable_v<Seen>) {
    breaches_.push_back({rule, {std::string{expected}, seen()}});
  } else {
    breaches_.push_back({rule, {std::string{expected}, std::string{seen}}});
  }
  ledger_.broke(rule, breaches_.back().fault);
}

std::vector<Breach> Judge::add(const Event& event, const Conversation& conversation) {
  judge_handshake(event, conversation.handshake());
  judge_client(event);
  judge_server(event, conversation);
  return std::exchange(breaches_, {});
}

void Judge::judge_handshake(const Event& event, const Handshake& handshake) {
  const auto judge_choice = [&](std::string_view name) {
    judge(RuleId::viewer_choice, handshake.choice_was_offered(), "a type from the server's list",
          [&] { return fmt::format("a {} that the server did not offer", name); });
  };
  proto::match(
      event, [&](const ServerVersion& m) { servers_version_ = m.version; },
      [&](const ClientVersion& m) {
        judge(RuleId::viewer_version, m.version <= servers_version_,
              fmt::format("at most version {}.{}", servers_version_.major, servers_version_.minor),
              [&] { return fmt::format("{}.{}", m.version.major, m.version.minor); });
      },
      [&](const SecurityChoice& m) { judge_choice(m.name); },
      [&](const TightLoginChoice& m) { judge_choice(m.name); },
      [&](const VeNCryptChoice& m) { judge_choice(m.name); });
}

void Judge::judge_client(const Event& event) {
  proto::match(
      event,
      [&](const FramebufferUpdateRequest& /*m*/) {
        ++requests_;
        is_asking_ = true;
      },
      [&](const SetPixelFormat& m) { judge_format(m.format); },
      [&](const EnableContinuousUpdates& m) { continuous_ |= m.enable; },
      [&](const SetEncodings& m) {
        Preferences listed;
        for (const Encoding encoding : m.encodings) listed.add(encoding);
        takes_jpeg_ |= listed.image_quality().has_value();
      },
      [&](const ClientCutText& m) { judge_cut_text(m.payload); },
      [&](const SetDesktopSize& m) { judge_screens(RuleId::viewer_layout, m.size, m.screens); },
      [&](const ClientFence& m) {
        syncs_next_ = m.is_request() && (m.flags & fence::sync_next) != 0;
        judge_fence(Side::client, m.flags, m.data);
      });
}

void Judge::judge_format(const PixelFormat& format) {
  const int bits = std::popcount(format.red_max) + std::popcount(format.green_max) +
                   std::popcount(format.blue_max);
  if (format.true_colour) {
    judge(RuleId::viewer_depth, format.depth == bits, fmt::format("depth {}", bits),
          [&] { return fmt::format("depth {}", format.depth); });
  }
  // A fence marks the moment of the change, and continuous updates have no requests to count.
  if (std::exchange(syncs_next_, false) || continuous_) return;
  judge(RuleId::viewer_format_moment, !is_asking_,
        "SetPixelFormat once every request has its update",
        "SetPixelFormat behind a request that has had none");
}

void Judge::judge_cut_text(const proto::Piece& piece) {
  if (piece.first()) has_carriage_return_ = false;
  has_carriage_return_ |= std::ranges::count(piece.data, '\r') > 0;
  if (!piece.last()) return;
  judge(RuleId::viewer_cut_text, !has_carriage_return_, "no CR in ClientCutText", "a CR");
}

/// A response may lag behind by as many updates as are on their way, so this is generous.
void Judge::judge_unanswered_fences() {
  constexpr unsigned most_updates = 30;
  const bool is_ignored =
      open_fences(Side::server) > 0 && ledger_[RuleId::viewer_fence_response].occasions == 0;
  if (!is_ignored || !is_asking_ || ++updates_since_fence_ != most_updates) return;
  judge(RuleId::viewer_fence_answer, false, "a response to the server's fence",
        fmt::format("none, while it asked for {} more updates", most_updates));
}

void Judge::judge_server(const Event& event, const Conversation& conversation) {
  proto::match(
      event,
      [&](const FramebufferUpdate& /*m*/) {
        judge_unanswered_fences();
        has_pixels_ = has_layout_ = is_asking_ = false;
      },
      [&](const Rectangle& m) {
        judge_pixels();
        judge_tight(m, conversation.format());
      },
      [&](const CopyRect& /*m*/) { judge_pixels(); },
      [&](const ExtendedDesktopSize& m) { judge_layout(m); },
      [&](const UpdateEnd& /*m*/) {
        if (!has_layout_) return;
        judge(RuleId::layout_without_pixels, !has_pixels_,
              "ExtendedDesktopSize in an update with no pixels", "both in one update");
      },
      [&](const ServerFence& m) { judge_fence(Side::server, m.flags, m.data); });
}

void Judge::judge_pixels() {
  if (std::exchange(has_pixels_, true) || continuous_) return;
  judge(RuleId::update_on_request, requests_ > 0, "pixels only in answer to a request",
        "an update with pixels, when every request has had its answer");
  if (requests_ > 0) --requests_;
}

void Judge::judge_tight(const Rectangle& rectangle, const PixelFormat& format) {
  constexpr int widest = 2048;
  const auto in_words = [&] {
    return fmt::format("a {} rectangle of {}, at {} bits a pixel", name_of(rectangle.method),
                       describe(rectangle.area), format.bits_per_pixel);
  };
  if (rectangle.encoding == Encoding::tight_png) {
    const TightMethod method = rectangle.method;
    judge(RuleId::tight_png_basic,
          method == TightMethod::fill || method == TightMethod::jpeg || method == TightMethod::png,
          "a fill, a JPEG or a PNG", [&] { return "BasicCompression in " + in_words(); });
  }
  if (rectangle.encoding != Encoding::tight) return;
  judge(RuleId::tight_width, rectangle.area.width <= widest, "at most 2048 pixels", in_words);
  if (!takes_jpeg_) {
    judge(RuleId::tight_unasked_jpeg, !rectangle.lossy(), "no JpegCompression", in_words);
  } else if (format.bits_per_pixel == 8) {
    judge(RuleId::tight_jpeg_at_8_bits, !rectangle.lossy(), "no JpegCompression", in_words);
  }
}

void Judge::judge_layout(const ExtendedDesktopSize& layout) {
  has_layout_ = true;
  if (!layout.is_refusal()) judge_screens(RuleId::layout, layout.size, layout.screens);
}

void Judge::judge_screens(RuleId rule, proto::Size size, const proto::wire::List<Screen>& screens) {
  std::set<std::uint32_t> ids;
  bool valid = true;
  for (const Screen& screen : screens) {
    valid &= proto::Rect::of(size).contains(screen.area) && ids.insert(screen.id).second;
  }
  judge(rule, valid, "screens within the framebuffer, each with an id of its own",
        [&] { return describe(size, screens); });
}

void Judge::judge_fence(Side from, std::uint32_t flags, proto::Bytes data) {
  // A peer that answers none must not cost memory without end.
  constexpr std::size_t most_open = 4096;
  if ((flags & fence::request) != 0) {
    std::list<OpenFence>& own = fences_[index_of(from)];
    if (own.size() < most_open) own.push_back({flags, {data.begin(), data.end()}});
    return;
  }
  std::list<OpenFence>& open = fences_[index_of(opposite(from))];
  const auto request = std::ranges::find_if(
      open, [&](const OpenFence& each) { return std::ranges::equal(each.data, data); });
  // A server may announce the extension with any flags.
  const bool announces = from == Side::server && ledger_[RuleId::fence_response].occasions == 0;
  if (open.size() == most_open || (open.empty() && announces)) return;
  judge(from == Side::server ? RuleId::fence_response : RuleId::viewer_fence_response,
        request != open.end(), "the data of a fence request that has yet to be answered", [&] {
          return fmt::format("a response with the {} bytes [{:02x}]", data.size(),
                             fmt::join(data, " "));
        });
  if (!open.empty()) open.erase(request != open.end() ? request : open.begin());
}

}  // namespace deskproto::rfb
