#pragma once

// A message says its layout once, as a function that reads like the specification's table:
//
//   static constexpr std::string_view name = "SetEncodings";
//   static constexpr void layout(auto& io, auto& m) {
//     io.constant("message-type", u8, 2);
//     io.padding(1);
//     const auto count = io.length("number-of-encodings", u16, m.encodings, &Limits::encodings);
//     io.sequence("encodings", count, m.encodings);
//   }
//
// `io` is a Parser, a Serialiser, or anything else with these members, such as a printer:
//
//   field(name, spelling, value)     an integer, bool or enumerator
//   field(name, value)               a nested layout or a std::array of bytes
//   constant(name, spelling, value)  a field with one allowed value
//   padding(count)                   written as zeros, ignored when read
//   implied(name, spelling, value)   a field that no member holds as such; returns it
//   length(name, spelling, sequence[, limit])   the count of a later sequence; returns it
//   sequence(name, count, value)     Bytes, Text, a List or, last of all, a Piece
//   rest(name, value)                a sequence that runs to the end of the enclosing `sized`
//   sized(name, spelling, fields)    a length in bytes, and then the fields that it covers
//   require(condition, name, value)  a rule that the fields so far must keep
//   derive(member, value)            gives a member its value when parsing

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

#include "proto/wire/reader.hpp"
#include "proto/wire/writer.hpp"

namespace proto::wire {

struct NoLimits {};

/// Whether a `Piece` must be all there, or may be just the beginning of its payload.
enum class Payloads : std::uint8_t { whole, in_pieces };

/// Runs a layout to fill a message from bytes.
template <class Limits = NoLimits>
class Parser : public Reader {
 public:
  constexpr explicit Parser(Bytes input, const Limits* limits = nullptr,
                            Payloads payloads = Payloads::whole) noexcept
      : Reader{input}, limits_{limits}, payloads_{payloads} {}

  template <class Spelling, class V>
  constexpr void field(std::string_view /*name*/, Spelling spelling, V& value) noexcept {
    value = static_cast<V>(read(spelling));
  }
  template <class Nested>
  constexpr void field(std::string_view /*name*/, Nested& value) noexcept {
    Nested::layout(*this, value);
  }
  template <std::size_t N>
  constexpr void field(std::string_view /*name*/, std::array<std::uint8_t, N>& value) noexcept {
    copy_bytes(take(N), value.data());
  }

  template <class Spelling, class V>
  constexpr void constant(std::string_view name, Spelling spelling, V value) noexcept {
    const auto found = read(spelling);
    require(found == static_cast<decltype(found)>(value), name, found);
  }

  constexpr void padding(std::size_t count) noexcept { take(count); }

  template <class Spelling, class V>
  constexpr auto implied(std::string_view /*name*/, Spelling spelling, V /*value*/) noexcept {
    return read(spelling);
  }

  template <class Spelling, class Sequence>
  constexpr std::size_t length(std::string_view /*name*/, Spelling spelling,
                               const Sequence& /*sequence*/) noexcept {
    return read(spelling);
  }
  template <class Spelling, class Sequence, class Owner>
  constexpr std::size_t length(std::string_view name, Spelling spelling, const Sequence& sequence,
                               std::uint32_t Owner::* limit) noexcept {
    const std::size_t count = length(name, spelling, sequence);
    std::uint32_t most = Owner{}.*limit;
    if constexpr (std::is_base_of_v<Owner, Limits>) {
      if (limits_ != nullptr) most = limits_->*limit;
    }
    if (count > most) fail(Cause::over_limit, name, static_cast<std::int64_t>(count));
    return count;
  }

  template <class Sequence>
  constexpr void sequence(std::string_view /*name*/, std::size_t count, Sequence& value) noexcept {
    if constexpr (std::is_same_v<Sequence, Piece>) {
      const bool whole = payloads_ == Payloads::whole || count == 0;
      if (!whole && !has(1)) return;
      value = Piece{take(whole ? count : up_to(Reader::rest(), count).size()), 0, count};
    } else if constexpr (std::is_same_v<Sequence, Bytes> || std::is_same_v<Sequence, Text>) {
      value = Sequence{take(count)};
    } else {
      value = Sequence::parse(*this, count);
    }
  }

  template <class Sequence>
  constexpr void rest(std::string_view name, Sequence& value) noexcept {
    sequence(name, Reader::rest().size(), value);
  }

  /// Bytes that `fields` leaves unread are skipped.
  template <class Spelling, class Fields>
  constexpr void sized(std::string_view name, Spelling spelling, Fields fields) noexcept {
    const std::size_t start = position();
    const std::size_t size = read(spelling);
    if (!has(size)) return;
    const Bytes outer = input_;
    input_ = outer.first(position() + size);
    fields();
    take(Reader::rest().size());
    input_ = outer;
    if (error().cause == Cause::need_more) {
      static_cast<Reader&>(*this) = Reader{outer};
      take(start);  // A list that is being read must never find the position before its own start.
      fail({Cause::bad_length, {}, name, static_cast<std::int64_t>(size), start});
    }
  }

  template <class V>
  constexpr void require(bool condition, std::string_view name, V value) noexcept {
    if (!condition) [[unlikely]]
      fail(Cause::invalid_value, name, static_cast<std::int64_t>(value));
  }

  template <class Member, class V>
  constexpr void derive(Member& member, V value) noexcept {
    member = static_cast<Member>(value);
  }

 private:
  const Limits* limits_;
  Payloads payloads_;
};

/// Whether writing refuses a message that breaks its layout's rules.
enum class Rules : std::uint8_t { enforced, ignored };

/// Runs a layout to turn a message into bytes.
class Serialiser {
 public:
  constexpr explicit Serialiser(Writer& out, Rules rules = Rules::enforced) noexcept
      : out_{out}, rules_{rules} {}

  constexpr const Error& error() const noexcept { return error_; }

  template <class Spelling, class V>
  constexpr void field(std::string_view name, Spelling spelling, V value) noexcept {
    require(Spelling::holds(value), name, value);
    out_.write(spelling, value);
  }
  template <class Nested>
  constexpr void field(std::string_view /*name*/, const Nested& value) noexcept {
    Nested::layout(*this, value);
  }
  template <std::size_t N>
  constexpr void field(std::string_view /*name*/,
                       const std::array<std::uint8_t, N>& value) noexcept {
    out_.write(value);
  }

  template <class Spelling, class V>
  constexpr void constant(std::string_view name, Spelling spelling, V value) noexcept {
    field(name, spelling, value);
  }

  constexpr void padding(std::size_t count) noexcept {
    while (count-- > 0) out_.write(u8, 0);
  }

  template <class Spelling, class V>
  constexpr auto implied(std::string_view name, Spelling spelling, V value) noexcept {
    field(name, spelling, value);
    return static_cast<typename Spelling::Value>(value);
  }

  template <class Spelling, class Sequence, class... Limit>
  constexpr std::size_t length(std::string_view name, Spelling spelling, const Sequence& sequence,
                               Limit... /*limit*/) noexcept {
    field(name, spelling, sequence.size());
    return sequence.size();
  }

  template <class Sequence>
  constexpr void sequence(std::string_view name, std::size_t count,
                          const Sequence& value) noexcept {
    require(count == value.size(), name, value.size());
    if constexpr (std::is_same_v<Sequence, Piece>) {
      require(value.first() && value.last(), name, value.data.size());
      out_.write(value.data);
    } else if constexpr (std::is_same_v<Sequence, Text>) {
      out_.write(value.bytes());
    } else if constexpr (std::is_same_v<Sequence, Bytes>) {
      out_.write(value);
    } else {
      for (const auto& item : value) Sequence::item_layout(*this, item);
    }
  }

  template <class Sequence>
  constexpr void rest(std::string_view name, const Sequence& value) noexcept {
    sequence(name, value.size(), value);
  }

  template <class Spelling, class Fields>
  constexpr void sized(std::string_view name, Spelling spelling, Fields fields) noexcept {
    const std::size_t start = out_.size();
    out_.write(spelling, 0);
    fields();
    const std::size_t size = out_.size() - start - Spelling::size;
    require(Spelling::holds(size), name, size);
    out_.patch(start, spelling, size);
  }

  template <class V>
  constexpr void require(bool condition, std::string_view name, V value) noexcept {
    if (condition || error_ || rules_ == Rules::ignored) return;
    error_ = {Cause::invalid_value, {}, name, static_cast<std::int64_t>(value), out_.size()};
  }

  template <class Member, class V>
  constexpr void derive(const Member& /*member*/, V /*value*/) noexcept {}

 private:
  Writer& out_;
  Rules rules_;
  Error error_;
};

template <class M>
concept Message = requires(Parser<>& parser, M& message) {
  std::string_view{M::name};
  M::layout(parser, message);
};

namespace detail {
constexpr Error in_message(std::string_view name, Error error) noexcept {
  if (error) error.message = name;
  return error;
}
}  // namespace detail

/// Reads one `M` from the start of `input`. Its views point into `input`. Members that a layout
/// reads but never sets, such as what was negotiated, keep the values that they have in `message`.
template <Message M, class Limits = NoLimits>
constexpr Result<M> parse(Bytes input, const Limits& limits = {},
                          Payloads payloads = Payloads::whole, M message = {}) noexcept {
  Parser<Limits> parser{input, &limits, payloads};
  M::layout(parser, message);
  if (!parser) return detail::in_message(M::name, parser.error());
  return {message, parser.position()};
}

/// Appends `message` to `out`. Running out of room is for `out` to report.
template <Message M>
constexpr Result<void> write(Writer& out, const M& message,
                             Rules rules = Rules::enforced) noexcept {
  Serialiser serialiser{out, rules};
  M::layout(serialiser, message);
  return detail::in_message(M::name, serialiser.error());
}

/// Writes `message` at the start of `buffer`, or says how much room it needs.
template <Message M>
constexpr Result<MutableBytes> serialise(const M& message, MutableBytes buffer,
                                         Rules rules = Rules::enforced) noexcept {
  Writer out{buffer};
  if (const Result<void> status = write(out, message, rules); !status) return status.error();
  if (out.overflowed()) return detail::in_message(M::name, out.result().error());
  return out.result();
}

/// Like `serialise`, but writes even what the protocol forbids. For testing other programs.
template <Message M>
constexpr Result<MutableBytes> serialise_unchecked(const M& message, MutableBytes buffer) noexcept {
  return serialise(message, buffer, Rules::ignored);
}

/// The room that `serialise` needs.
template <Message M>
constexpr std::size_t size_of(const M& message) noexcept {
  Writer counter;
  static_cast<void>(write(counter, message));
  return counter.size();
}

}  // namespace proto::wire
