#pragma once

// Compares messages of any type by the values that `wire::inspect` shows.

#include <cstdint>
#include <deque>
#include <string_view>

#include "proto/wire/inspect.hpp"

namespace deskproto::fuzz {

struct ValueDigest {
  void add(std::uint64_t number) { hash = (hash ^ number) * 0x100'0000'01B3 + 1; }
  void value(std::string_view /*name*/, std::int64_t number) {
    add(static_cast<std::uint64_t>(number));
  }
  void value(std::string_view /*name*/, proto::Bytes bytes) {
    for (const std::uint8_t byte : bytes) add(byte);
    add(bytes.size());
  }
  void value(std::string_view name, proto::Text text) { value(name, text.bytes()); }
  void value(std::string_view name, const proto::Piece& piece) { value(name, piece.data); }
  void enumerator(std::string_view name, std::int64_t number, std::string_view /*label*/) {
    value(name, number);
  }
  void open_list(std::string_view /*name*/) {}
  void close_list() { add(0); }
  void open_object(std::string_view /*name*/) {}
  void close_object() {}

  std::uint64_t hash = 0;
};

template <class M>
std::uint64_t digest_of(const M& message) {
  ValueDigest digest;
  digest.value({}, proto::as_bytes(M::name));
  proto::wire::inspect(message, digest);
  return digest.hash;
}

/// What one end has sent and the other has yet to see, among what the sessions send by themselves.
template <class Token>
class InFlight {
 public:
  void sent(Token token) { tokens_.push_back(std::move(token)); }
  void seen(const Token& token) {
    if (!tokens_.empty() && tokens_.front() == token) tokens_.pop_front();
  }
  bool empty() const { return tokens_.empty(); }

 private:
  std::deque<Token> tokens_;
};

}  // namespace deskproto::fuzz
