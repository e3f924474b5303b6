#pragma once

// STUN's Binding method (RFC 8489), with ICE's attributes (RFC 8445) and short-term credentials.

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "proto/webrtc/datagram.hpp"
#include "proto/wire/layout.hpp"

namespace proto::webrtc::stun {

/// What STUN needs from elsewhere. proto/adapters/openssl_webrtc.hpp has one.
class Hmac {
 public:
  using Digest = std::array<std::uint8_t, 20>;

  /// HMAC-SHA1 of `head` followed by `body`. False if it could not be computed.
  virtual bool sha1(Bytes key, Bytes head, Bytes body, Digest& digest) noexcept = 0;

 protected:
  ~Hmac() = default;
};

enum class Type : std::uint16_t {
  request = 0x0001,
  indication = 0x0011,
  success = 0x0101,
  error = 0x0111,
};

using TransactionId = std::array<std::uint8_t, 12>;

inline constexpr std::uint16_t unknown_attribute_error = 420;
inline constexpr std::uint16_t role_conflict_error = 487;

struct Message {
  static constexpr std::string_view name = "Stun";

  Type type = Type::request;
  TransactionId transaction{};
  Text username{};
  std::optional<Address> mapped_address{};
  std::optional<std::uint32_t> priority{};
  std::optional<std::uint64_t> controlling{};  ///< The sender's role, and its tie-breaker.
  std::optional<std::uint64_t> controlled{};
  bool use_candidate = false;
  std::uint16_t error_code = 0;
  /// An attribute that must be understood and is not: by us or, in an error, by the sender.
  std::optional<std::uint16_t> unknown_attribute{};

  // Set by `parse`, for `verify`.
  Bytes signed_bytes{};
  Bytes integrity{};
};

namespace detail {

using namespace wire::integers;

inline constexpr std::uint32_t magic_cookie = 0x2112'A442;
inline constexpr std::size_t header_size = 20;
inline constexpr std::size_t length_offset = 2;
inline constexpr std::size_t integrity_size = 4 + 20;
inline constexpr std::size_t fingerprint_size = 4 + 4;

struct Header {
  Type type{};
  std::uint16_t length = 0;
  TransactionId transaction{};

  static constexpr std::string_view name = Message::name;
  static constexpr void layout(auto& io, auto& m) {
    io.field("type", u16, m.type);
    io.require(m.type == Type::request || m.type == Type::indication || m.type == Type::success ||
                   m.type == Type::error,
               "type", m.type);
    io.field("length", u16, m.length);
    io.require(m.length % 4 == 0, "length", m.length);
    io.constant("magic-cookie", u32, magic_cookie);
    io.field("transaction-id", m.transaction);
  }
};

struct Attribute {
  enum Kind : std::uint16_t {
    mapped_address = 0x0001,
    username = 0x0006,
    message_integrity = 0x0008,
    error_code = 0x0009,
    unknown_attributes = 0x000A,
    xor_mapped_address = 0x0020,
    priority = 0x0024,
    use_candidate = 0x0025,
    first_optional = 0x8000,
    fingerprint = 0x8028,
    ice_controlled = 0x8029,
    ice_controlling = 0x802A,
  };

  std::uint16_t kind = 0;
  Bytes value{};

  static constexpr std::string_view name = Message::name;
  static constexpr void layout(auto& io, auto& m) {
    io.field("attribute-type", u16, m.kind);
    const std::size_t size = io.length("attribute-length", u16, m.value);
    io.sequence("attribute-value", size, m.value);
    io.padding((4 - size % 4) % 4);
  }
};

/// The CRC-32 of `bytes`, as the FINGERPRINT attribute holds it.
constexpr std::uint32_t fingerprint_of(Bytes bytes) noexcept {
  std::uint32_t crc = 0xFFFF'FFFF;
  for (const std::uint8_t byte : bytes) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ ((crc & 1) != 0 ? 0xEDB8'8320 : 0);
  }
  return ~crc ^ 0x5354'554E;
}

/// Hides an address from NATs that rewrite payloads, or reveals it again.
constexpr Address masked(Address address, const TransactionId& transaction) noexcept {
  std::array<std::uint8_t, 16> mask{};
  u32.store(mask.data(), magic_cookie);
  copy_bytes(transaction, &mask[4]);
  for (std::size_t i = 0; i < address.ip_size(); ++i) address.ip[i] ^= mask[i];
  address.port ^= magic_cookie >> 16;
  return address;
}

constexpr Address read_address(wire::Reader& in) noexcept {
  Address address;
  in.take(1);
  const std::uint8_t family = in.read(u8);
  if (family != 1 && family != 2) in.fail(Cause::invalid_value, "family", family);
  address.v6 = family == 2;
  address.port = in.read(u16);
  copy_bytes(in.take(address.ip_size()), address.ip.data());
  return address;
}

/// False if the value does not suit its attribute.
constexpr bool read_attribute(const Attribute& attribute, Message& m) noexcept {
  wire::Reader in{attribute.value};
  switch (attribute.kind) {
    case Attribute::username: m.username = Text{attribute.value}; return true;
    case Attribute::xor_mapped_address:
      m.mapped_address = masked(read_address(in), m.transaction);
      break;
    case Attribute::mapped_address:
      m.mapped_address = m.mapped_address.value_or(read_address(in));
      break;
    case Attribute::priority: m.priority = in.read(u32); break;
    case Attribute::use_candidate: m.use_candidate = true; break;
    case Attribute::ice_controlled: m.controlled = in.read(u64); break;
    case Attribute::ice_controlling: m.controlling = in.read(u64); break;
    case Attribute::unknown_attributes:
      m.unknown_attribute = in.read(u16);
      return static_cast<bool>(in);
    case Attribute::error_code: {
      const std::uint32_t code = in.read(u32);
      m.error_code = static_cast<std::uint16_t>((code >> 8 & 7) * 100 + (code & 0xFF));
      return m.error_code >= 300 && m.error_code < 700 && (code & 0xFF) < 100;
    }
    default:
      if (attribute.kind < Attribute::first_optional) m.unknown_attribute = attribute.kind;
      return true;
  }
  return in && in.rest().empty();
}

constexpr void write_attribute(wire::Writer& out, std::uint16_t kind, Bytes value) noexcept {
  static_cast<void>(wire::write(out, Attribute{kind, value}));
}

template <class Spelling>
constexpr void write_attribute(wire::Writer& out, std::uint16_t kind, Spelling /*spelling*/,
                               std::optional<typename Spelling::Value> value) noexcept {
  if (!value) return;
  std::array<std::uint8_t, Spelling::size> bytes{};
  Spelling::store(bytes.data(), *value);
  write_attribute(out, kind, bytes);
}

constexpr void write_attributes(wire::Writer& out, const Message& m) noexcept {
  if (!m.username.empty()) write_attribute(out, Attribute::username, m.username.bytes());
  if (m.mapped_address) {
    const Address address = masked(*m.mapped_address, m.transaction);
    std::array<std::uint8_t, 4 + 16> value{0, address.v6 ? std::uint8_t{2} : std::uint8_t{1}};
    u16.store(&value[2], address.port);
    copy_bytes(address.ip, &value[4]);
    write_attribute(out, Attribute::xor_mapped_address, Bytes{value}.first(4 + address.ip_size()));
  }
  write_attribute(out, Attribute::priority, u32, m.priority);
  write_attribute(out, Attribute::ice_controlling, u64, m.controlling);
  write_attribute(out, Attribute::ice_controlled, u64, m.controlled);
  if (m.use_candidate) write_attribute(out, Attribute::use_candidate, {});
  if (m.error_code != 0) {
    const std::uint32_t code = m.error_code;
    write_attribute(out, Attribute::error_code, u32, code / 100 << 8 | code % 100);
  }
  write_attribute(out, Attribute::unknown_attributes, u16, m.unknown_attribute);
}

/// The signature covers a header whose length ends with the signature itself.
inline bool sign(Bytes signed_bytes, Text password, Hmac& hmac, Hmac::Digest& digest) noexcept {
  std::array<std::uint8_t, header_size> header{};
  copy_bytes(signed_bytes.first(header_size), header.data());
  u16.store(&header[length_offset],
            static_cast<std::uint16_t>(signed_bytes.size() - header_size + integrity_size));
  return hmac.sha1(password.bytes(), header, signed_bytes.subspan(header_size), digest);
}

}  // namespace detail

/// Reads a whole datagram, and checks its FINGERPRINT if it has one.
constexpr Result<Message> parse(Bytes datagram) noexcept {
  using namespace detail;
  const Result<Header> header = wire::parse<Header>(datagram);
  if (!header) return header.error();
  if (datagram.size() != header_size + header->length) {
    return Error{Cause::bad_length, Message::name, "length", header->length, length_offset};
  }
  Message message{header->type, header->transaction};
  for (std::size_t at = header_size; at < datagram.size();) {
    const Result<Attribute> attribute = wire::parse<Attribute>(datagram.subspan(at));
    if (!attribute) return Error{Cause::bad_length, Message::name, "attribute-length", 0, at};
    bool valid = true;
    if (attribute->kind == Attribute::fingerprint) {
      valid = attribute->value.size() == 4 && at + fingerprint_size == datagram.size() &&
              u32.load(attribute->value.data()) == fingerprint_of(datagram.first(at));
    } else if (!message.integrity.empty()) {
      // What follows the signature is not covered by it, so it must not count.
    } else if (attribute->kind == Attribute::message_integrity) {
      valid = attribute->value.size() == Hmac::Digest{}.size();
      message.signed_bytes = datagram.first(at);
      message.integrity = attribute->value;
    } else {
      valid = read_attribute(*attribute, message);
    }
    if (!valid) return Error{Cause::invalid_value, Message::name, "attribute", attribute->kind, at};
    at += attribute.size();
  }
  return {message, datagram.size()};
}

/// Whether a parsed message was signed with `password`.
inline bool verify(const Message& message, Text password, Hmac& hmac) noexcept {
  Hmac::Digest digest{};
  return !message.integrity.empty() && detail::sign(message.signed_bytes, password, hmac, digest) &&
         equal_in_constant_time(digest, message.integrity);
}

/// Writes `message` with a FINGERPRINT and, if there is an `hmac`, signed with `password`.
constexpr Result<MutableBytes> serialise(const Message& message, MutableBytes buffer,
                                         Text password = {}, Hmac* hmac = nullptr) noexcept {
  using namespace detail;
  constexpr std::size_t longest_username = 513;
  if (message.username.size() > longest_username) {
    return Error{Cause::over_limit, Message::name, "username",
                 static_cast<std::int64_t>(message.username.size())};
  }
  wire::Writer out{buffer};
  if (const Result<void> status = wire::write(out, Header{message.type, 0, message.transaction});
      !status)
    return status.error();
  write_attributes(out, message);
  if (hmac != nullptr) {
    Hmac::Digest digest{};
    if (!out.overflowed() && !sign(buffer.first(out.size()), password, *hmac, digest)) {
      return Error{Cause::unsupported, Message::name, "message-integrity"};
    }
    write_attribute(out, Attribute::message_integrity, digest);
  }
  out.patch(length_offset, u16, out.size() - header_size + fingerprint_size);
  write_attribute(out, Attribute::fingerprint, u32, fingerprint_of(up_to(buffer, out.size())));
  return out.result();
}

}  // namespace proto::webrtc::stun
