#pragma once

// The sessions of a channel whose messages come whole, as from a `ChannelJoiner`. A channel's
// `Conversation` has its `Message`, `parse(Side, Bytes)`, `check(Side, M)` and `apply(Side, M)`.

#include <variant>

#include "proto/wire/layout.hpp"
#include "proto/wire/session.hpp"

namespace proto::rdp {

/// Follows both directions. An error concerns one message, and the next may be given regardless.
template <class Conversation>
class ChannelObserver {
 public:
  using Message = typename Conversation::Message;

  /// The message views `bytes`.
  constexpr Result<Message> receive(Side from, Bytes bytes) noexcept {
    const Result<Message> message = conversation_.parse(from, bytes);
    if (!message) return message;
    const Error error = std::visit([&](const auto& each) { return note(from, each); }, *message);
    return error ? error : message;
  }

  constexpr const Conversation& conversation() const noexcept { return conversation_; }

 protected:
  template <class M>
  constexpr Error note(Side from, const M& message) noexcept {
    if (const Error error = conversation_.check(from, message)) return error;
    conversation_.apply(from, message);
    return {};
  }

 private:
  Conversation conversation_;
};

template <class Conversation, Side Self>
class ChannelSession : ChannelObserver<Conversation> {
  using Base = ChannelObserver<Conversation>;

 public:
  using Base::conversation;

  constexpr Result<typename Base::Message> receive(Bytes bytes) noexcept {
    return Base::receive(opposite(Self), bytes);
  }

  /// Writes `message` into `buffer`, unless it is not allowed now. A failure changes nothing.
  template <class M>
  constexpr Result<MutableBytes> send(const M& message, MutableBytes buffer) noexcept {
    const Result<MutableBytes> written = wire::serialise(message, buffer);
    if (!written) return written;
    const Error error = this->note(Self, message);
    return error ? error : written;
  }
};

namespace detail {

/// Reads whichever of the variant's messages has `type`, and otherwise its first, which stands for
/// all others. `bytes` are all that there will be.
template <class Unknown, class... Messages>
constexpr auto parse_by_type(const std::variant<Unknown, Messages...>& known, std::uint32_t type,
                             Bytes bytes) noexcept {
  Result<std::variant<Unknown, Messages...>> result{Unknown{}, bytes.size()};
  const auto read = [&]<class M>(const M& blank) {
    const M* given = std::get_if<M>(&known);
    const Result<M> message =
        wire::parse(bytes, wire::NoLimits{}, wire::Payloads::whole, given ? *given : blank);
    if (message) {
      result = {*message, message.size()};
    } else {
      result = message.need_more() ? Error{Cause::bad_length, M::name, "length", std::ssize(bytes)}
                                   : message.error();
    }
    return true;
  };
  static_cast<void>(((type == Messages::type && read(Messages{})) || ...) || read(Unknown{}));
  return result;
}

}  // namespace detail
}  // namespace proto::rdp
