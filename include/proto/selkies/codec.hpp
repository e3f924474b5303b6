#pragma once

// A text message has a `tag`, which is how it starts, and a layout of the fields that follow:
//
//   static constexpr std::string_view name = "PointerMove", tag = "m";
//   static constexpr void layout(auto& io, auto& m) {
//     io.field("x", csv::number, m.x);
//     io.field("y", csv::number, m.y);
//   }
//
// A binary message has a `type`, which is its first byte, and a layout as in proto/wire.

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <variant>

#include "proto/selkies/spellings.hpp"
#include "proto/wire/layout.hpp"

namespace proto::selkies {

enum class Form : std::uint8_t { text, binary };

/// One whole message of a WebSocket or a DataChannel.
struct RawMessage {
  Form form = Form::text;
  Bytes bytes{};

  static RawMessage text(std::string_view line) noexcept { return {Form::text, as_bytes(line)}; }
};

template <class M>
concept TextMessage = requires { std::string_view{M::tag}; };

namespace detail {

/// What the two ways of running a text layout share: the first fault sticks.
class Faults {
 public:
  constexpr const Error& error() const noexcept { return error_; }

  template <class V>
  constexpr void require(bool condition, std::string_view name, V value) noexcept {
    if (!condition) fail(Cause::invalid_value, name, static_cast<std::int64_t>(value));
  }

 protected:
  constexpr void start_field(std::size_t offset) noexcept { field_start_ = offset; }
  constexpr void fail(Cause cause, std::string_view name, std::int64_t value = 0) noexcept {
    if (!error_) error_ = {cause, {}, name, value, field_start_};
  }

 private:
  std::size_t field_start_ = 0;
  Error error_;
};

class TextParser : public Faults {
 public:
  constexpr TextParser(Bytes input, std::size_t start) noexcept : input_{input}, position_{start} {}

  /// Inlined, so that the spelling's marks are constants.
  template <class Spelling, class V>
  [[gnu::always_inline]] constexpr void field(std::string_view name, Spelling spelling,
                                              V& value) noexcept {
    if (error()) return;
    start_field(position_);
    if (position_ == input_.size()) {
      if (!spelling.optional) fail(Cause::invalid_value, name);
      return;
    }
    if (spelling.lead != 0 && input_[position_++] != static_cast<std::uint8_t>(spelling.lead)) {
      return fail(Cause::invalid_value, name);
    }
    start_field(position_);
    const Bytes rest = input_.subspan(position_);
    bool valid = false;
    if constexpr (std::is_same_v<Spelling, csv::Number>) {
      // Reading digits finds their end, which saves a pass.
      const std::size_t size = spelling.read_start(rest, value);
      valid = size > 0 &&
              (size == rest.size() || rest[size] == static_cast<std::uint8_t>(spelling.stop));
      position_ += size;
    } else {
      const Bytes text = spelling.stop == 0 ? rest : csv::before(rest, spelling.stop);
      valid = spelling.read(text, value);
      position_ += text.size();
    }
    if (!valid) fail(Cause::invalid_value, name);
  }

  constexpr void finish() noexcept {
    start_field(position_);
    if (position_ < input_.size()) fail(Cause::invalid_value, "extra field");
  }

 private:
  Bytes input_;
  std::size_t position_;
};

class TextSerialiser : public Faults {
 public:
  constexpr explicit TextSerialiser(wire::Writer& out) noexcept : out_{out} {}

  template <class Spelling, class V>
  constexpr void field(std::string_view name, Spelling spelling, const V& value) noexcept {
    if constexpr (requires { value.empty(); }) {
      if (spelling.optional && value.empty()) return;
    }
    if (spelling.lead != 0) out_.write(wire::u8, spelling.lead);
    start_field(out_.size());
    if (!spelling.write(out_, value)) fail(Cause::invalid_value, name);
  }

 private:
  wire::Writer& out_;
};

/// Whether `raw` starts as an `M` does. The empty tag is that of a bare JSON object.
template <class M>
constexpr bool announces(const RawMessage& raw) noexcept {
  if constexpr (TextMessage<M>) {
    if (raw.form != Form::text || !csv::starts_with(raw.bytes, M::tag)) return false;
    const Bytes rest = raw.bytes.subspan(M::tag.size());
    if (M::tag.empty()) return csv::starts_with(rest, "{");
    return rest.empty() || rest[0] == ',' || rest[0] == ' ';
  } else {
    return raw.form == Form::binary && !raw.bytes.empty() && raw.bytes[0] == M::type;
  }
}

template <class M>
constexpr Error read(Bytes bytes, M& message) noexcept {
  Error error;
  if constexpr (TextMessage<M>) {
    TextParser parser{bytes, M::tag.size()};
    M::layout(parser, message);
    parser.finish();
    error = parser.error();
  } else {
    wire::Parser<> parser{bytes};
    parser.padding(1);
    M::layout(parser, message);
    error = parser.error();
    if (error.cause == Cause::need_more) error.cause = Cause::truncated;
  }
  return wire::detail::in_message(M::name, error);
}

template <class M, class Any>
constexpr M& become(Any& any) noexcept {
  // Clang cannot evaluate libstdc++ 12's `emplace` at compile time.
  if (std::is_constant_evaluated()) return *std::get_if<M>(&(any = Any{M{}}));
  return any.template emplace<M>();
}

/// `judge(message)` may object to a message that is well formed.
template <class... Types, class Judge>
constexpr Error read_any(const RawMessage& raw, std::variant<Types...>& any, Judge judge) noexcept {
  Error error;
  const auto read_into = [&]<class M>(M& message) {
    if (const Error fault = read(raw.bytes, message)) {
      error = fault;
    } else if (const Error objection = judge(message)) {
      error = wire::detail::in_message(M::name, objection);
    }
    return true;
  };
  if (((announces<Types>(raw) && read_into(become<Types>(any))) || ...)) return error;
  if (raw.form == Form::text) return {Cause::unknown_type, "text message"};
  return {Cause::unknown_type, "binary message", {}, raw.bytes.empty() ? 0 : raw.bytes[0]};
}

template <class Any, class Judge>
constexpr Result<Any> parse_and_judge(const RawMessage& raw, Judge judge) noexcept {
  return Result<Any>::made_by([&](Any& any) { return read_any(raw, any, judge); },
                              raw.bytes.size());
}

}  // namespace detail

/// Reads `raw` as one of `Any`, which is a dialect's `FromClient` or `FromServer`. The result's
/// views point into `raw`. A message is always whole, so the result is never "need more".
template <class Any>
constexpr Result<Any> parse(const RawMessage& raw) noexcept {
  return detail::parse_and_judge<Any>(raw, [](const auto& /*message*/) { return Error{}; });
}

/// Writes `message` at the start of `buffer`, or says how much room it needs.
template <class M>
constexpr Result<RawMessage> serialise(const M& message, MutableBytes buffer,
                                       wire::Rules rules = wire::Rules::enforced) noexcept {
  wire::Writer out{buffer};
  Error error;
  if constexpr (TextMessage<M>) {
    csv::write_ascii(out, M::tag);
    detail::TextSerialiser serialiser{out};
    M::layout(serialiser, message);
    if (rules == wire::Rules::enforced) error = serialiser.error();
  } else {
    out.write(wire::u8, M::type);
    error = wire::write(out, message, rules).error();
  }
  if (!error) error = out.result().error();
  if (error) return wire::detail::in_message(M::name, error);
  return {{TextMessage<M> ? Form::text : Form::binary, buffer.first(out.size())}, out.size()};
}

/// Like `serialise`, but writes even what the protocol forbids. For testing other programs.
template <class M>
constexpr Result<RawMessage> serialise_unchecked(const M& message, MutableBytes buffer) noexcept {
  return selkies::serialise(message, buffer, wire::Rules::ignored);
}

}  // namespace proto::selkies
