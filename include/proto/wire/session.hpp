#pragma once

// The shape of every protocol's sessions, and what they share.

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <string_view>
#include <type_traits>
#include <utility>
#include <variant>

#include "proto/wire/detail/mailboxes.hpp"

namespace proto {

/// Which end sent something.
enum class Side : std::uint8_t { client, server };

constexpr std::string_view name_of(Side side) noexcept {
  return side == Side::client ? "client" : "server";
}

constexpr Side opposite(Side side) noexcept {
  return side == Side::client ? Side::server : Side::client;
}

/// 0 for the client and 1 for the server, for arrays with an item for each.
constexpr std::size_t index_of(Side side) noexcept { return static_cast<std::size_t>(side); }

/// Rules are strict for what we send. For what we receive they allow for the habits of real peers,
/// and for races between the two directions.
enum class Direction : std::uint8_t { sending, receiving };

/// The event with which a server says that it has compared a client's credentials with its own.
struct LoginAttempt {
  static constexpr std::string_view name = "LoginAttempt";
  bool correct = false;
  /// It was the `view_password` that was correct. Keeping the viewer to that is up to the caller.
  bool view_only = false;

  constexpr void describe(auto& io) const { io.show("correct", correct); }
};

/// An event that an observer has seen.
template <class Event>
struct BasicObservation {
  Side from{};
  Event event{};
  /// Where its message, rectangle, packet or frame starts in that side's stream.
  std::uint64_t offset = 0;
  /// A rule that it broke, if the observer could go on regardless. Other faults are its `error`.
  Error violation{};
};

/// A client or a server on a stream of bytes: RFB, RDP or WebSocket.
template <class Session>
concept StreamSession = requires(Session& session, Bytes bytes) {
  session.receive(bytes).begin();
  { session.pending_output() } -> std::same_as<Bytes>;
  session.consume_output(bytes.size());
  { session.error() } -> std::same_as<const Error&>;
  { session.finish() } -> std::same_as<Result<void>>;
};

/// What follows both directions of such a stream.
template <class Observer>
concept StreamObserver = requires(Observer& observer, Side from, Bytes bytes) {
  (*observer.receive(from, bytes).begin()).event;
  { observer.error(from) } -> std::same_as<const Error&>;
  { observer.finish(from) } -> std::same_as<Result<void>>;
};

/// A session that can write an `M` into the caller's buffer. All clients and servers are such,
/// and it is the only way to send where the transport keeps messages apart: RDPSND and Selkies.
template <class Session, class M>
concept Sends = requires(Session& session, const M& message, MutableBytes buffer) {
  { session.send(message, buffer) } -> std::derived_from<Result<void>>;
};

namespace detail {
template <class M, class... Types>
concept OneOf = (std::is_same_v<M, Types> || ...);

/// One bit, for the first of the handlers that takes an `Event`. None if none does.
template <class Event, class First, class... Rest>
constexpr std::uint64_t first_taker() noexcept {
  if constexpr (std::is_invocable_v<First&, const Event&>) {
    return 1;
  } else if constexpr (sizeof...(Rest) > 0) {
    return first_taker<Event, Rest...>() << 1;
  } else {
    return 0;
  }
}

/// False if `event` holds another type, or no handler takes this one.
template <std::size_t Index, class Variant, class First, class... Rest>
constexpr bool offer(const Variant& event, First& first, Rest&... rest) {
  if constexpr (std::is_invocable_v<First&, const std::variant_alternative_t<Index, Variant>&>) {
    if (event.index() != Index) return false;
    first(*std::get_if<Index>(&event));
    return true;
  } else if constexpr (sizeof...(Rest) > 0) {
    return offer<Index>(event, rest...);
  } else {
    return false;
  }
}
}  // namespace detail

/// Calls the first of `handlers` that takes the event's type. Other events are ignored. A
/// handler that could never be called, such as one for another protocol, does not compile.
template <class... Types, class... Handlers>
constexpr void match(const std::variant<Types...>& event, Handlers&&... handlers) {
  static_assert(sizeof...(Handlers) > 0 && sizeof...(Handlers) <= 64);
  static_assert(
      (detail::first_taker<Types, Handlers...>() | ...) == UINT64_MAX >> (64 - sizeof...(Handlers)),
      "a handler takes none of this event's types as a const reference, or only those "
      "that an earlier one takes");
  // Unlike std::visit, this tests only for the types that are handled, and can be inlined.
  [&]<std::size_t... Index>(std::index_sequence<Index...>) {
    static_cast<void>((detail::offer<Index>(event, handlers...) || ...));
  }(std::index_sequence_for<Types...>{});
}

namespace wire {

/// The events in the bytes given to `receive`, parsed one by one as the loop asks for them. An
/// event and its views live until the next one. The bytes must outlive the range. If the loop is
/// left early, the session keeps the unread bytes, or fails with `no_room` if it cannot.
/// Within the loop the session may send, but must not be given more to `receive`.
template <class Session, class Event>
class [[nodiscard]] Events {
 public:
  class Iterator {
   public:
    using value_type = Event;
    using difference_type = std::ptrdiff_t;

    constexpr explicit Iterator(Session& session) noexcept : session_{&session} { ++*this; }
    constexpr const Event& operator*() const noexcept { return *event_; }
    [[gnu::always_inline]] constexpr Iterator& operator++() noexcept {
      event_ = session_->next_event();
      return *this;
    }
    constexpr void operator++(int) noexcept { ++*this; }
    constexpr bool operator==(std::default_sentinel_t /*end*/) const noexcept {
      return event_ == nullptr;
    }

   private:
    Session* session_;
    const Event* event_ = nullptr;
  };

  constexpr explicit Events(Session& session) noexcept : session_{session} {}
  Events(const Events&) = delete;
  Events& operator=(const Events&) = delete;
  constexpr ~Events() { session_.release_input(); }

  constexpr Iterator begin() noexcept { return Iterator{session_}; }
  constexpr std::default_sentinel_t end() const noexcept { return {}; }

 private:
  Session& session_;
};

}  // namespace wire
}  // namespace proto
