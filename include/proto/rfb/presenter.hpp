#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>

#include "proto/rfb/clipboard_exchange.hpp"
#include "proto/rfb/detail/flow_control.hpp"
#include "proto/rfb/detail/layouts.hpp"
#include "proto/rfb/server.hpp"

namespace proto::rfb {

/// A reading of any steady clock.
using Microseconds = std::int64_t;

/// For `ServerConfig::extensions`: all that a `Presenter` serves. Extended Clipboard also takes an
/// inflater there and a deflater in the `Encoders`, so leave it out if you have none.
inline constexpr EncodingSet presenter_extensions{Encoding::fence, Encoding::continuous_updates,
                                                  Encoding::extended_clipboard, Encoding::qemu_key,
                                                  Encoding::extended_mouse_buttons};

/// What one viewer does. The calls come from within its `Presenter`, which they may use.
class InputHandler {
 public:
  /// `scancode` is the XT code of the physical key, with an E0 prefix as bit 7, or 0 if the viewer
  /// has not said. With a scancode, `keysym` may be 0.
  virtual void on_key(std::uint32_t /*keysym*/, bool /*down*/, std::uint32_t /*scancode*/) {}
  /// The position may lie beyond the screen.
  virtual void on_pointer(const PointerEvent& /*pointer*/) {}
  virtual void on_text(const TextPiece& /*piece*/) {}
  /// The layout is valid. To approve it, give the desktop that size and those screens, return
  /// `done`, and call `resized_by_another_viewer` on the other presenters. To answer later, through
  /// `conclude_resize`, return nothing; later requests must then be answered that way too.
  virtual std::optional<ResizeStatus> on_resize(const SetDesktopSize& /*request*/) {
    return ResizeStatus::prohibited;
  }
  /// A clipboard was skipped, or withheld from a viewer that cannot take it. The connection lives.
  virtual void on_warning(const Error& /*warning*/) {}

 protected:
  ~InputHandler() = default;
};

struct PlanOptions {
  /// About the most in one update. Sound goes out between updates, so it needs them short.
  std::size_t most_pixels = SIZE_MAX;
  /// Whether the caller can encode the screen as H.264, for a viewer that prefers that.
  bool video = false;
};

/// What a viewer is owed now.
enum class Due : std::uint8_t {
  not_asked,  ///< It has not asked, it is not its turn, or an update is being made.
  nothing,    ///< It waits for a change.
  notices,
  pixels,
};

/// Serves a desktop to one viewer, on a `Server` session. It decides when the viewer gets an update
/// and what goes into it, and sees to resizing, the cursor, the clipboard and flow control.
///
/// It keeps each kind of damage as up to `Parts` rectangles, and rounds it up beyond that. It takes
/// about 25 KB and 170 bytes a part, all in place, and up to 200 bytes a part of stack.
template <std::size_t Parts = 256>
class Presenter {
 public:
  using Plan = UpdatePlan<Parts>;
  using Set = RectSet<Parts>;

  /// All three must outlive it. With `view_only`, `input` gets only warnings.
  Presenter(Server& session, const DesktopState& desktop, InputHandler& input,
            bool view_only = false) noexcept
      : session_{session},
        desktop_{desktop},
        input_{input},
        view_only_{view_only},
        layouts_{desktop},
        flow_{session} {}
  Presenter(const Presenter&) = delete;
  Presenter& operator=(const Presenter&) = delete;
  ~Presenter() = default;

  // From the viewer

  /// Takes what the socket has read. It calls `on_event(const Event&)` after handling each event,
  /// for what it leaves to you: `StartTls`, `LoginAttempt`, `ClientInit` and sound.
  template <class OnEvent>
  Result<void> receive(Bytes bytes, Microseconds now, OnEvent&& on_event) {
    session_.set_initial_size(desktop_.pixels.size());
    for (const Event& event : session_.receive(bytes)) {
      handle(event, now);
      on_event(event);
    }
    return session_.error();
  }
  Result<void> receive(Bytes bytes, Microseconds now) {
    return receive(bytes, now, [](const Event& /*event*/) {});
  }

  /// The same for one event, for a caller that runs the session's loop itself.
  void handle(const Event& event, Microseconds now) {
    if (!follow_session()) return;
    flow_.handle(event, now);
    match(
        event,
        [&](const PointerEvent& pointer) {
          if (!view_only_) input_.on_pointer(pointer);
        },
        [&](const KeyEvent& key) {
          if (!view_only_) input_.on_key(key.keysym, key.down, 0);
        },
        [&](const QemuKeyEvent& key) {
          if (!view_only_) input_.on_key(key.keysym, key.down, key.scancode);
        },
        [&](const FramebufferUpdateRequest& request) { on_request(request); },
        [&](const EnableContinuousUpdates& flow) {
          continuous_area_ = flow.enable ? flow.area : Rect{};
        },
        [&](const SetDesktopSize& request) {
          if (!layouts_.on_request(request, !view_only_)) return;
          if (const auto status = input_.on_resize(request)) conclude_resize(*status);
        },
        [&](const ClipboardSkipped& skipped) {
          input_.on_warning(
              {skipped.cause, ClientCutText::name, {}, static_cast<std::int64_t>(skipped.size)});
        });
    clipboard_.handle(session_, event, desktop_.clipboard.has_value(), !view_only_,
                      [&](const TextPiece& piece) { input_.on_text(piece); });
  }

  // From the application. Change the desktop first.

  void changed(std::span<const Rect> areas) noexcept {
    if (follow_session()) damage_.add(areas);
  }
  void changed(Rect area) noexcept {
    area = intersection(area, desktop_.pixels.bounds());
    changed({&area, 1});
  }
  /// The pixels now in `destination` were at `source`, as after a scroll. It becomes a CopyRect.
  void moved(Rect destination, Point source) noexcept {
    if (!follow_session()) return;
    const Point offset{destination.x - source.x, destination.y - source.y};
    const Rect shown = intersection(destination, desktop_.pixels.bounds());
    const Rect copied = intersection(shown, Rect::of(desktop_.pixels.size(), offset));
    if (!copied.empty()) damage_.add_move(copied, offset);
    (RectSet<8>{shown} - copied).for_each([&](Rect part) { changed(part); });
  }
  void cursor_changed() noexcept { cursor_owed_ = drawn_cursor_changed_ = true; }
  /// Not for this viewer's own moves, of which it must not be told.
  void pointer_moved() noexcept { pointer_owed_ = true; }
  void name_changed() noexcept { name_owed_ = true; }
  /// `by_this_viewer` keeps its own text from being sent back to it.
  void clipboard_changed(bool by_this_viewer = false) noexcept {
    if (session_.running()) by_this_viewer ? clipboard_.forget() : clipboard_.changed();
  }
  void ring_bell() noexcept { bell_owed_ = session_.running(); }
  void resized_by_another_viewer() noexcept { layouts_.on_set_by_another(); }
  /// Answers the oldest request for which `on_resize` has returned nothing.
  void conclude_resize(ResizeStatus status) noexcept { layouts_.conclude(status); }

  // To the viewer

  /// The next bytes to send, in `buffer`, or none. Call it whenever the socket has taken all
  /// earlier ones, until it gives none, and again at `wake_time`. After an error, close.
  /// With less than `UpdateWriter::room_for` the screen, a picture takes several updates. The
  /// least that will do is 100 bytes for each pixel of the screen's width, and 16 KiB.
  Result<Bytes> next_output(Microseconds now, Encoders& encoders, MutableBytes buffer) {
    if (const Result<Bytes> messages = next_messages(now, encoders.deflater, buffer);
        messages.error().cause == Cause::no_room && session_.pending_output().empty()) {
      clipboard_.forget();
      input_.on_warning(messages.error());
    } else if (!messages || !messages->empty()) {
      return messages;
    }
    for (PlanOptions options{buffer.size() / 5};;) {
      if (plan(now, options) == nullptr) return {{}, 0};
      Set lossy;
      const Result<Update> update = write_update(plan_, desktop_.pixels, encoders, buffer, lossy);
      if (update && commit(*update, lossy, now)) return {update->bytes, update.size()};
      abandon();
      if (update && overspent_) continue;
      if (update.error().cause != Cause::no_room || options.most_pixels <= 1) {
        return update ? session_.error() : update.error();
      }
      options.most_pixels /= 2;
    }
  }

  /// When there may be output although nothing has happened, if ever. It holds until the next call.
  std::optional<Microseconds> wake_time() const noexcept {
    std::optional<Microseconds> first;
    for (const auto& time : {turn_, rest_time_, clipboard_time_}) {
      if (time && (!first || *time < *first)) first = time;
    }
    return first;
  }

  // The steps of `next_output`, for encoding on other threads or once for several viewers

  /// The next bytes that are no update, in `buffer`. After `no_room`, try with `needed()` bytes.
  Result<Bytes> next_messages(Microseconds now, Deflater* deflater, MutableBytes buffer) {
    clipboard_time_.reset();
    if (bell_owed_ && session_.send(Bell{})) bell_owed_ = false;
    if (const Bytes pending = session_.pending_output(); !pending.empty()) {
      wire::Writer out{buffer};
      out.write(pending);
      if (out.overflowed()) return out.result().error();
      session_.consume_output(out.size());
      return {*out.result(), out.size()};
    }
    if (flow_.is_narrow()) clipboard_.set_level(6);
    while (clipboard_.has_output() && !session_.error()) {
      const Text text = desktop_.clipboard.value_or(Text{});
      if (const auto pause = flow_.pause_for(text.size(), now);
          pause && !clipboard_.only_notifies(session_.conversation(), text, deflater)) {
        clipboard_time_ = pause;
        break;
      }
      const Result<MutableBytes> written = clipboard_.write(session_, text, deflater, buffer);
      if (written) {
        flow_.sent_besides(written.size());
        return {*written, written.size()};
      }
      if (written.error().cause == Cause::no_room) return written.error();
      input_.on_warning(written.error());
    }
    return session_.error() ? Result<Bytes>{session_.error()} : Result<Bytes>{{}, 0};
  }

  /// Whether `plan` would give one, and whether that would need the pixels.
  Due due(Microseconds now) noexcept {
    turn_.reset();
    if (rest_time_ && now >= *rest_time_) {
      rest_time_.reset();
      damage_.let_rest();
      watch_for_rest(now);
    }
    if (planned_ || !follow_session() || (requests_.count == 0 && !has_turn(now))) {
      return Due::not_asked;
    }
    plan_.settings = session_.update_settings();
    list_notices();
    follow_cursor();
    if (requests_.any_full || damage_.pending(terms())) return Due::pixels;
    return plan_.notices.empty() ? Due::nothing : Due::notices;
  }

  /// The next update, or null if none is due. Give it to `write_update`, and then call `commit` or
  /// `abandon`; until then there is no other. The desktop may go on changing meanwhile.
  const Plan* plan(Microseconds now, const PlanOptions& options = {}) noexcept {
    if (due(now) < Due::notices) return nullptr;
    planned_ = true;
    plan_.repair = {};
    plan_.video = false;
    plan_.best_quality.reset();
    layouts_.take(plan_.settings, plan_.notices);
    if (plan_.notices.cursor) cursor_owed_ = false;
    if (plan_.notices.pointer) pointer_owed_ = false;
    if (plan_.notices.name) name_owed_ = false;
    plan_.notices.layouts.empty() ? plan_pixels(options) : plan_layout();
    return &plan_;
  }

  /// True if `update.bytes` are to be sent next; send the session's pending output first. False,
  /// and the plan is abandoned, if the viewer no longer expects this update, or if it is far more
  /// than its link carries in a moment. Plan again then.
  bool commit(const Update& update, const Set& lossy, Microseconds now) noexcept {
    const bool continuous = session_.conversation().continuous();
    overspent_ = planned_ && overspends(update, lossy, now);
    if (!planned_ || overspent_ || (!continuous && answering_.count == 0) ||
        !session_.commit(update)) {
      abandon();
      return false;
    }
    planned_ = false;
    layouts_.sent(plan_.notices);
    if (plan_.notices.cursor) cursor_told_ = cursor_terms();
    if (plan_.notices.leds) leds_told_ = plan_.notices.leds;
    damage_.sent(plan_.repair, lossy);
    flow_.sent(update.bytes.size(), now);
    watch_for_rest(now);
    return true;
  }

  /// All that the plan held is owed again.
  void abandon() noexcept {
    if (!std::exchange(planned_, false)) return;
    requests_.merge(answering_);
    layouts_.put_back(plan_.notices);
    cursor_owed_ |= plan_.notices.cursor.has_value();
    pointer_owed_ |= plan_.notices.pointer.has_value();
    name_owed_ |= plan_.notices.name.has_value();
    damage_.put_back(plan_.repair);
    if (resizes()) damage_.spoil(Rect::of(plan_.settings.size));
  }

 private:
  using Terms = typename Damage<Parts>::Terms;

  static constexpr Microseconds rest_interval = 150'000;

  /// The update requests that are still to be answered.
  struct Requests {
    std::size_t count = 0;
    RectSet<16> area{};
    RectSet<16> whole{};  ///< The part that was asked for in full.
    bool any_full = false;

    void merge(const Requests& other) noexcept {
      count += other.count;
      area |= other.area;
      whole |= other.whole;
      any_full |= other.any_full;
    }
  };

  /// A cursor has to be sent again when either of these changes.
  using CursorTerms = std::pair<std::optional<Encoding>, PixelFormat>;
  CursorTerms cursor_terms() const noexcept {
    return {cursor_encoding(plan_.settings.preferences), plan_.settings.format};
  }

  static Set widened(const RectSet<16>& narrow) noexcept {
    Set set;
    narrow.for_each([&](Rect part) { set |= part; });
    return set;
  }

  /// False until the viewer has logged in, and after an error.
  bool follow_session() noexcept {
    if (!session_.running() || session_.error()) return false;
    const Size size = desktop_.pixels.size();
    if (!known_size_) {
      damage_.restart(session_.conversation().size());
    } else if (known_size_ != size) {
      // An update with a new size may be on its way, and then either size is the viewer's.
      damage_.spoil(Set{Rect::of(session_.conversation().size())} | Rect::of(*known_size_) |
                    Rect::of(size) | Rect::of(planned_size_));
    }
    known_size_ = size;
    return true;
  }

  void on_request(const FramebufferUpdateRequest& request) noexcept {
    const Rect area = intersection(request.area, Rect::of(session_.conversation().size()));
    if (!request.incremental) {
      requests_.merge({1, area, area, true});
      layouts_.on_full_request();
    } else if (!session_.conversation().continuous()) {
      requests_.merge({1, area});
    }
  }

  bool has_turn(Microseconds now) noexcept {
    const auto turn = session_.conversation().continuous() ? flow_.next_turn() : std::nullopt;
    if (turn > now) turn_ = turn;
    if (!turn || turn_) return false;
    // The update waits for the probe to leave, since none may be committed before that.
    if (flow_.probe_if_due(now)) turn_ = now;
    return !turn_;
  }

  void list_notices() noexcept {
    const Preferences& listed = plan_.settings.preferences;
    const auto either = [&](Encoding a, Encoding b) {
      return listed.allows(a) || listed.allows(b);
    };
    const auto only_if = [](bool owed, auto value) { return owed ? value : decltype(value){}; };
    const CursorTerms terms = cursor_terms();
    if (!terms.first) cursor_told_ = {};
    Notices& notices = plan_.notices;
    notices.announcements = session_.owed_announcements();
    notices.cursor =
        only_if(terms.first && (cursor_owed_ || terms != cursor_told_), desktop_.cursor);
    notices.pointer = only_if(
        pointer_owed_ && either(Encoding::pointer_position, Encoding::vmware_cursor_position),
        std::optional{Point{std::clamp(desktop_.pointer.x, 0, 0xFFFF),
                            std::clamp(desktop_.pointer.y, 0, 0xFFFF)}});
    notices.leds =
        only_if(desktop_.leds != leds_told_ && either(Encoding::qemu_leds, Encoding::vmware_leds),
                desktop_.leds);
    notices.name = only_if(name_owed_ && listed.allows(Encoding::desktop_name),
                           std::optional{desktop_.name.view()});
    layouts_.list_owed(plan_.settings, notices);
  }

  /// `plan_` keeps the cursor as it is drawn into the viewer's picture.
  void follow_cursor() noexcept {
    const bool drawn = desktop_.cursor && !cursor_encoding(plan_.settings.preferences);
    const CursorPicture cursor = drawn ? *desktop_.cursor : CursorPicture{};
    const Point pointer = drawn ? desktop_.pointer : Point{};
    const bool same = cursor == plan_.drawn_cursor && pointer == plan_.pointer;
    if (std::exchange(drawn_cursor_changed_, false) || !same || damage_.has_copy()) {
      damage_.spoil(Set{plan_.drawn_cursor.area_at(plan_.pointer)} | cursor.area_at(pointer));
    }
    plan_.drawn_cursor = cursor;
    plan_.pointer = pointer;
  }

  Terms terms() const noexcept {
    const Preferences& listed = plan_.settings.preferences;
    return {.wanted = (widened(requests_.area) | continuous_area_) & Rect::of(plan_.settings.size),
            .may_copy = listed.allows(Encoding::copy_rect),
            .may_refine = listed.first_of(lossless_encodings).has_value()};
  }

  bool resizes() const noexcept {
    return std::any_of(plan_.notices.layouts.begin(), plan_.notices.layouts.end(),
                       [&](const auto& layout) { return layout.size != plan_.settings.size; });
  }

  /// An update with a layout may have no pixels. They are owed to the next request.
  void plan_layout() noexcept {
    planned_size_ = plan_.notices.layouts[plan_.notices.layouts.size() - 1].size;
    if (resizes()) damage_.restart(planned_size_);
    if (requests_.count > 1 || session_.conversation().continuous()) {
      answering_ = {std::min<std::size_t>(requests_.count, 1)};
      requests_.count -= answering_.count;
      return;
    }
    damage_.spoil(widened(requests_.whole));
    answering_ = std::exchange(requests_, {});
  }

  void plan_pixels(const PlanOptions& options) noexcept {
    Terms wanted = terms();
    answering_ = std::exchange(requests_, {});
    damage_.spoil(widened(answering_.whole));
    plan_.video = options.video && suits_video(wanted);
    if (plan_.video) {
      wanted.may_copy = wanted.may_refine = false;
    } else {
      const FrameBudget::Allowance allowed =
          answering_.any_full ? flow_.allow_all() : flow_.allow(damage_.changed_area());
      wanted.most_pixels = std::clamp<std::size_t>(options.most_pixels, 1, allowed.changed_pixels);
      if (allowed.limited)
        wanted.most_exact_pixels = std::min<std::size_t>(allowed.exact_pixels, wanted.most_pixels);
      plan_.best_quality = detail::FlowControl::quality_at(allowed.coarseness);
    }
    damage_.take(wanted, plan_.repair);
  }

  /// H.264 repaints the whole screen, so a small change is better sent another way if there is one.
  bool suits_video(const Terms& terms) const noexcept {
    const Size size = desktop_.pixels.size();
    return plan_.settings.preferences.first_of(pixel_encodings) == Encoding::open_h264 &&
           size == plan_.settings.size && terms.wanted.area() == size.area() &&
           damage_.pending({.wanted = terms.wanted}) &&
           (!terms.may_refine || damage_.changed_area() >= size.area() / 8);
  }

  /// Only pixels can be planned again at no loss: a copy would have to go as pixels.
  bool overspends(const Update& update, const Set& lossy, Microseconds now) noexcept {
    const Repair<Parts>& repair = plan_.repair;
    if (plan_.video || (repair.changed.empty() && repair.exact.empty())) return false;
    return flow_.overspends(
               {update.bytes.size(), repair.changed.area(), repair.exact.area(), !lossy.empty()},
               now) &&
           repair.copied.empty() && !damage_.has_copy();
  }

  void watch_for_rest(Microseconds now) noexcept {
    if (!rest_time_ && damage_.is_restless()) rest_time_ = now + rest_interval;
  }

  Server& session_;
  const DesktopState& desktop_;
  InputHandler& input_;
  bool view_only_;

  Damage<Parts> damage_;
  detail::Layouts layouts_;
  detail::FlowControl flow_;
  ClipboardExchange<Side::server> clipboard_;
  Requests requests_;
  Rect continuous_area_;
  std::optional<Size> known_size_;  ///< The desktop's, from the login on.
  Size planned_size_;               ///< Of the latest layout.
  std::optional<Microseconds> turn_;
  std::optional<Microseconds> rest_time_;
  std::optional<Microseconds> clipboard_time_;

  CursorTerms cursor_told_;
  std::optional<std::uint32_t> leds_told_;
  bool cursor_owed_ = true;
  bool drawn_cursor_changed_ = false;
  bool pointer_owed_ = true;
  bool name_owed_ = false;
  bool bell_owed_ = false;

  Plan plan_;
  Requests answering_;
  bool planned_ = false;
  bool overspent_ = false;
};

}  // namespace proto::rfb
