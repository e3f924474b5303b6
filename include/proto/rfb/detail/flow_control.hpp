#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "proto/frame_budget.hpp"
#include "proto/rfb/server.hpp"

namespace proto::rfb::detail {

/// Fits one viewer's updates to its link. Continuous updates are followed by fences, whose answers
/// measure the link and give the turns. Without those, the next request is the answer.
class FlowControl {
 public:
  using Time = LinkModel::Time;

  explicit FlowControl(Server& session) noexcept : session_{session} {}

  void handle(const Event& event, Time now) noexcept {
    const auto* fence = std::get_if<ClientFence>(&event);
    const bool is_answer = fence != nullptr && !fence->is_request();
    if (is_answer && !fence->data.empty()) link_.answered(now);
    // Whatever a viewer says first is its answer to ServerInit.
    if (greeted_) link_.measured(now - *std::exchange(greeted_, std::nullopt));
    if (std::holds_alternative<ClientInit>(event)) greeted_ = now;
    const auto* flow = std::get_if<EnableContinuousUpdates>(&event);
    if ((flow != nullptr || std::holds_alternative<FramebufferUpdateRequest>(event)) &&
        std::exchange(awaits_request_, false)) {
      link_.answered(now);
    }
    const auto* pointer = std::get_if<PointerEvent>(&event);
    if ((pointer != nullptr && pointer->buttons != 0) || std::holds_alternative<KeyEvent>(event) ||
        std::holds_alternative<QemuKeyEvent>(event)) {
      pause_ = now + least_pause;
    }
    if (flow != nullptr && !std::exchange(continuous_, flow->enable) && flow->enable &&
        send_fence())
      link_.probe(now);
  }

  /// For continuous updates.
  std::optional<Time> next_turn() const noexcept { return link_.next_turn(); }

  FrameBudget::Allowance allow(std::size_t owed_pixels) noexcept {
    // A viewer that asks for each update leaves the link idle for a round trip after each.
    const Time slice = continuous_
                           ? FrameBudget::usual_slice
                           : std::max<Time>(FrameBudget::usual_slice, link_.round_trip() * 2 / 3);
    return budget_.allow(link_.rate(), owed_pixels, slice);
  }
  /// For an update that must be whole.
  FrameBudget::Allowance allow_all() noexcept { return budget_.allow(std::nullopt, 0); }
  bool overspends(const FrameBudget::Spending& update, Time now) noexcept {
    return budget_.spend(update, now);
  }

  static std::optional<ImageQuality> quality_at(int coarseness) noexcept {
    if (coarseness == 0) return std::nullopt;
    return ImageQuality{percents[static_cast<std::size_t>(coarseness - 1)],
                        Subsampling::four_to_one};
  }

  /// Whether zlib compresses faster than the link carries.
  bool is_narrow() const noexcept { return link_.rate().value_or(1e9) < 2e6; }
  /// No echo can overtake a message, so one that is long on this link waits for a pause in the
  /// viewer's input. Nothing, if it can go now.
  std::optional<Time> pause_for(std::size_t bytes, Time now) const noexcept {
    constexpr double longest_seconds = 0.25;
    const std::optional<double> rate = link_.rate();
    if (!rate || static_cast<double>(bytes) <= *rate * longest_seconds || pause_ <= now) return {};
    return pause_;
  }
  /// Bytes outside any update, which the next fence will have to wait for too.
  void sent_besides(std::size_t bytes) noexcept { besides_ += bytes; }

  /// Call it at a turn. True if it has left a fence in the session's output.
  bool probe_if_due(Time now) noexcept {
    if (besides_ >= LinkModel::one_packet || !link_.wants_probe(now) || !send_fence()) return false;
    link_.probe(now);
    return true;
  }

  /// Call it once the update has been committed.
  void sent(std::size_t bytes, Time now) noexcept {
    bytes += std::exchange(besides_, 0);
    if (continuous_ ? send_fence() : !takes_continuous() && link_.unanswered() == 0) {
      link_.sent(bytes, now);
      awaits_request_ = !continuous_;
    }
  }

 private:
  static constexpr std::array percents{92, 82, 65, 40, 22, 12};
  static constexpr Time least_pause = 1'000'000;

  bool takes_continuous() const noexcept {
    const Preferences& listed = session_.conversation().preferences();
    return listed.allows(Encoding::fence) && listed.allows(Encoding::continuous_updates);
  }

  bool send_fence() noexcept {
    // The payload tells the answers from those to other fences.
    constexpr std::array<std::uint8_t, 1> mark{1};
    // Full requests are answered regardless, and must not grow the list of fences without end.
    return !link_.saturated() &&
           session_.send(ServerFence{fence::request | fence::block_before, mark});
  }

  Server& session_;
  LinkModel link_;
  FrameBudget budget_{static_cast<int>(percents.size())};
  std::optional<Time> greeted_;
  std::optional<Time> pause_;  ///< From when on the input will have paused, if no more comes.
  std::size_t besides_ = 0;
  bool continuous_ = false;
  bool awaits_request_ = false;
};

}  // namespace proto::rfb::detail
