#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "proto/rfb/messages/client.hpp"
#include "proto/rfb/update_plan.hpp"

namespace proto::rfb::detail {

/// The rules of resizing for one viewer: what it has asked for, and which layouts it is owed.
class Layouts {
 public:
  explicit Layouts(const DesktopState& desktop) noexcept : desktop_{desktop} {}

  /// UltraVNC answers every layout with a full request, which must not go on for ever.
  void on_full_request() noexcept {
    constexpr int most_echoes = 4;
    echoes_ = last_update_had_one_ ? std::min<int>(echoes_ + 1, most_echoes) : 0;
    if (echoes_ < most_echoes) asked_ = true;
  }

  /// Queues an answer. True if its status is still open, and must come from `conclude`.
  bool on_request(const SetDesktopSize& request, bool allowed) noexcept {
    if (turned_away_ > 0 || answers_.room() == 0 ||
        asked_screens_.room() < request.screens.size()) {
      ++turned_away_;
      return false;
    }
    const std::optional<ResizeStatus> refusal =
        allowed ? objection_to(request) : ResizeStatus::prohibited;
    answers_.add({refusal, request.size, refusal ? 0 : request.screens.size()});
    if (!refusal) asked_screens_.add_all(request.screens);
    return !refusal;
  }

  /// Gives the oldest open answer its status.
  void conclude(ResizeStatus status) noexcept {
    Answer* const open = std::find_if(answers_.begin(), answers_.end(),
                                      [](const Answer& answer) { return !answer.status; });
    if (open != answers_.end()) open->status = status;
  }

  void on_set_by_another() noexcept { set_by_another_ = digest(); }

  /// Fills in the layouts of `notices`.
  void list_owed(const UpdateSettings& settings, Notices& notices) const noexcept {
    notices.layouts.clear();
    notices.screens.clear();
    const Size size = desktop_.pixels.size();
    if (!settings.preferences.allows(Encoding::extended_desktop_size)) {
      const bool told = size == settings.size;
      if (!told && settings.preferences.allows(Encoding::desktop_size)) {
        notices.layouts.add({.size = size});
      }
      return;
    }
    Layout known{settings.size, told_};
    if (!list_answers(notices, known)) return;
    const bool outdated = known.size != size || !is_present(known.screens);
    // A layout excludes pixels from its update, so a viewer that sends only full requests gets the
    // two in turn.
    if (!outdated && (!asked_ || asked_one_was_last_)) return;
    const bool by_another = outdated && set_by_another_ == digest();
    Screen whole;
    const std::span<const Screen> screens = present(whole);
    if (add(notices, by_another ? ResizeReason::other_client : ResizeReason::server,
            ResizeStatus::done, {size, screens})) {
      hide_id_zero(std::span<Screen>{notices.screens}.last(screens.size()), known.screens);
    }
  }

  /// An update with these notices is being made. `sent` or `put_back` must follow.
  void take(const UpdateSettings& settings, const Notices& notices) noexcept {
    last_update_had_one_ = !notices.layouts.empty();
    asked_one_was_last_ = asked_ && last_update_had_one_;
    if (!settings.preferences.allows(Encoding::extended_desktop_size) || has_report(notices)) {
      asked_ = false;
    }
  }

  void put_back(const Notices& notices) noexcept {
    asked_one_was_last_ = false;
    asked_ |= has_report(notices);
  }

  void sent(const Notices& notices) noexcept {
    std::span<const Screen> screens{notices.screens};
    for (const Notices::Layout& layout : notices.layouts) {
      told_.clear();
      told_.add_all(screens.first(layout.screen_count));
      screens = screens.subspan(layout.screen_count);
      if (layout.reason != ResizeReason::this_client) {
        set_by_another_.reset();
      } else if (answers_.empty()) {
        --turned_away_;
      } else {
        asked_screens_.remove_first(answers_[0].screen_count);
        answers_.remove_first(1);
      }
    }
  }

 private:
  static constexpr std::size_t most_screens = 255;

  struct Answer {
    std::optional<ResizeStatus> status{};
    Size size{};
    std::size_t screen_count = 0;  ///< Its share of `asked_screens_`.
  };
  struct Layout {
    Size size;
    std::span<const Screen> screens;
  };

  static std::optional<ResizeStatus> objection_to(const SetDesktopSize& request) noexcept {
    if (request.size.empty() || request.screens.empty()) return ResizeStatus::invalid_layout;
    for (const Screen& screen : request.screens) {
      if (screen.area.empty() || !Rect::of(request.size).contains(screen.area) ||
          count_id(request.screens, screen.id) > 1) {
        return ResizeStatus::invalid_layout;
      }
    }
    return std::nullopt;
  }

  static std::ptrdiff_t count_id(const auto& screens, std::uint32_t id) noexcept {
    return std::count_if(screens.begin(), screens.end(),
                         [id](const Screen& screen) { return screen.id == id; });
  }

  static bool has_report(const Notices& notices) noexcept {
    return !notices.layouts.empty() &&
           notices.layouts[notices.layouts.size() - 1].reason != ResizeReason::this_client;
  }

  /// False if it has to wait for another update.
  static bool add(Notices& notices, ResizeReason reason, ResizeStatus status,
                  Layout layout) noexcept {
    if (notices.layouts.room() == 0 || notices.screens.room() < layout.screens.size()) return false;
    notices.layouts.add({reason, status, layout.size, layout.screens.size()});
    notices.screens.add_all(layout.screens);
    return true;
  }

  /// Moves `known` on to what the viewer will then know. False if some did not fit.
  bool list_answers(Notices& notices, Layout& known) const noexcept {
    constexpr ResizeReason reason = ResizeReason::this_client;
    std::span<const Screen> asked{asked_screens_};
    for (const Answer& answer : answers_) {
      if (!answer.status) return true;
      if (answer.status == ResizeStatus::done)
        known = {answer.size, asked.first(answer.screen_count)};
      asked = asked.subspan(answer.screen_count);
      if (!add(notices, reason, *answer.status, known)) return false;
    }
    for (std::uint64_t i = 0; i < turned_away_; ++i) {
      if (!add(notices, reason, ResizeStatus::no_resources, known)) return false;
    }
    return true;
  }

  /// LibVNCClient ignores a layout with an id of 0, which only the viewer that chose it gets to
  /// see.
  static void hide_id_zero(std::span<Screen> screens, std::span<const Screen> known) noexcept {
    if (count_id(known, 0) > 0) return;
    for (Screen& screen : screens) {
      if (screen.id != 0) continue;
      std::uint32_t id = 1;
      while (count_id(screens, id) > 0) ++id;
      screen.id = id;
    }
  }

  std::span<const Screen> present(Screen& whole) const noexcept {
    whole = {1, desktop_.pixels.bounds()};
    const std::span<const Screen> screens = desktop_.screens;
    return screens.empty() ? std::span<const Screen>{&whole, 1}
                           : screens.first(std::min<std::size_t>(screens.size(), most_screens));
  }

  /// True too for a viewer that has yet to ask for a layout.
  bool is_present(std::span<const Screen> known) const noexcept {
    Screen whole;
    const std::span<const Screen> screens = present(whole);
    const auto is_known = [&](const Screen& screen) {
      return std::any_of(known.begin(), known.end(), [&](const Screen& other) {
        return screen.area == other.area && screen.flags == other.flags &&
               (screen.id == other.id || screen.id == 0);
      });
    };
    return known.empty() || (known.size() == screens.size() &&
                             std::all_of(screens.begin(), screens.end(), is_known));
  }

  /// It only decides the reason that is given for a layout, so a collision does no harm.
  std::uint32_t digest() const noexcept {
    std::uint32_t sum = 0;
    const auto mix = [&](Rect area) {
      for (const int number : {area.x, area.y, area.width, area.height}) {
        sum = sum * 65599 + static_cast<std::uint32_t>(number);
      }
    };
    mix(desktop_.pixels.bounds());
    for (const Screen& screen : desktop_.screens) mix(screen.area);
    return sum;
  }

  const DesktopState& desktop_;
  proto::detail::ShortList<Screen, most_screens> told_;  ///< Empty until the first layout.
  proto::detail::ShortList<Answer, 128> answers_;
  proto::detail::ShortList<Screen, most_screens> asked_screens_;
  std::uint64_t turned_away_ = 0;  ///< Later requests, for which there was no room.
  std::optional<std::uint32_t> set_by_another_;
  bool asked_ = false;  ///< By a full request.
  bool asked_one_was_last_ = false;
  bool last_update_had_one_ = false;
  int echoes_ = 0;  ///< Full requests in a row that have each come straight after a layout.
};

}  // namespace proto::rfb::detail
