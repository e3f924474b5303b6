#pragma once

// NTLMv2, with extended session security, key exchange and keys of 128 bits (MS-NLMP).

#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <string_view>

#include "proto/rdp/messages/fields.hpp"
#include "proto/rdp/nla_crypto.hpp"
#include "proto/rdp/text.hpp"
#include "proto/wire/session.hpp"

namespace proto::rdp::detail::ntlm {

using Digest = NlaCrypto::Digest;

inline constexpr std::string_view signature{"NTLMSSP\0", 8};
enum class Type : std::uint32_t { negotiate = 1, challenge, authenticate };

/// Unicode, signing, sealing, NTLM, extended session security, 128 bits and key exchange.
inline constexpr std::uint32_t required_flags = 0x6008'0231;
/// Also a target's name, constant signing, a version and 56 bits.
inline constexpr std::uint32_t usual_flags = required_flags | 0x8200'8004;
inline constexpr std::uint32_t is_server_with_target_info = 0x0082'0000;

// The pairs of a target's information.
inline constexpr std::uint16_t flags_pair = 6, time_pair = 7;
inline constexpr std::uint32_t has_integrity_code = 2;

// Places in the messages.
inline constexpr std::size_t challenge_at = 24, integrity_code_at = 72;
/// Of the pairs, in the part of an NT response that follows its proof.
inline constexpr std::size_t pairs_at = 28;

/// A message that has been received. Its fields point anywhere within it.
class Message {
 public:
  Message(Bytes bytes, Type type, std::size_t least_size) noexcept : bytes_{bytes} {
    if (as_text(up_to(bytes, signature.size())) != signature) {
      error = {Cause::unsupported, name, "a mechanism other than NTLM"};
    } else if (bytes.size() < least_size) {
      error = {Cause::bad_length, name, "length", std::ssize(bytes)};
    } else if (word(8) != static_cast<std::uint32_t>(type)) {
      error = {Cause::out_of_order, name, "type", word(8)};
    }
  }

  constexpr std::uint32_t word(std::size_t at) const noexcept {
    return error ? 0 : wire::Reader{bytes_.subspan(at)}.read(u32le);
  }
  constexpr Bytes field(std::size_t at) noexcept {
    wire::Reader in{bytes_};
    in.take(word(at + 4));
    const Bytes found = in.take(word(at) & 0xFFFF);
    if (!in) error = {Cause::bad_length, name, "field", static_cast<std::int64_t>(at)};
    return found;
  }
  constexpr void require_flags(std::size_t at) noexcept {
    if (error || (word(at) & required_flags) == required_flags) return;
    error = {Cause::unsupported, name, "flags", word(at)};
  }

  Error error;

 private:
  static constexpr std::string_view name = "NTLM";
  Bytes bytes_;
};

/// Writes a message whose fields' contents follow its fixed part, in their order.
class MessageWriter {
 public:
  MessageWriter(wire::Writer& out, Type type, std::size_t fixed_size) noexcept
      : out_{out}, next_{fixed_size} {
    out.write(as_bytes(signature));
    out.write(u32le, type);
  }

  constexpr void field(std::size_t size) noexcept {
    out_.write(u32le, size << 16 | size);
    out_.write(u32le, next_);
    next_ += size;
  }
  /// Windows 10, with revision 15 of NTLM.
  void version() noexcept { out_.write(as_bytes({"\x0A\0\x61\x4A\0\0\0\x0F", 8})); }

 private:
  wire::Writer& out_;
  std::size_t next_;
};

/// Calls `visit(id, value)` up to the pair that ends the list.
constexpr void for_each_pair(Bytes pairs, auto visit) {
  wire::Reader in{pairs};
  while (const std::uint16_t id = in.read(u16le)) {
    const Bytes value = in.take(in.read(u16le));
    if (in) visit(id, value);
  }
}

constexpr void write_pair(wire::Writer& out, std::uint16_t id, Bytes value) noexcept {
  out.write(u16le, id);
  out.write(u16le, value.size());
  out.write(value);
}

/// Of Latin-1, Greek and Cyrillic. A user's name in capitals is part of the key.
constexpr std::uint16_t capital(std::uint16_t unit) noexcept {
  const auto within = [unit](int first, int last) { return unit >= first && unit <= last; };
  if (within(0x450, 0x45F)) return static_cast<std::uint16_t>(unit - 0x50);
  const bool is_small = within('a', 'z') || (within(0xE0, 0xFE) && unit != 0xF7) ||
                        (within(0x3B1, 0x3CB) && unit != 0x3C2) || within(0x430, 0x44F);
  return static_cast<std::uint16_t>(is_small ? unit - 0x20 : unit);
}

/// NTOWFv2. All three strings are UTF-16.
inline Digest response_key(NlaCrypto& crypto, Bytes password, Bytes username,
                           Bytes domain) noexcept {
  std::array<std::uint8_t, 2 * max_text_units> capitals{};
  wire::Writer out{capitals};
  for (wire::Reader in{up_to(username, capitals.size())}; in.rest().size() >= 2;) {
    out.write(u16le, capital(in.read(u16le)));
  }
  return crypto.hmac_md5(crypto.md4(password), {*out.result(), domain});
}

/// Signs and encrypts the messages of one direction.
class Seal {
 public:
  static constexpr std::size_t signature_size = 16;

  Seal() = default;
  Seal(NlaCrypto& crypto, const Digest& session_key, Side from) noexcept : crypto_{&crypto} {
    const auto key_for = [&](std::string_view use) {
      return crypto.md5({session_key, as_bytes("session key to "),
                         as_bytes(from == Side::client ? "client-to-server " : "server-to-client "),
                         as_bytes(use), as_bytes({" key magic constant\0", 20})});
    };
    signing_key_ = key_for("signing");
    sealing_key_ = key_for("sealing");
  }

  /// `token` has room for the signature, and then the message.
  void seal(MutableBytes token) noexcept {
    const MutableBytes message = token.subspan(signature_size);
    Digest mark = sign(message);
    apply(message);
    apply(MutableBytes{mark}.subspan(4, 8));
    copy_bytes(mark, token.data());
  }

  /// Decrypts in place. False unless the signature is right.
  bool open(MutableBytes token) noexcept {
    if (token.size() < signature_size) return false;
    apply(token.subspan(signature_size));
    apply(token.subspan(4, 8));
    return equal_in_constant_time(sign(token.subspan(signature_size)), token.first(signature_size));
  }

 private:
  Digest sign(Bytes message) noexcept {
    Digest mark{1};
    u32le.store(&mark[12], sequence_++);
    const Digest code = crypto_->hmac_md5(signing_key_, {Bytes{mark}.last(4), message});
    copy_bytes(Bytes{code}.first(8), &mark[4]);
    return mark;
  }
  void apply(MutableBytes data) noexcept {
    crypto_->rc4(sealing_key_, offset_, data);
    offset_ += data.size();
  }

  NlaCrypto* crypto_ = nullptr;
  Digest signing_key_{};
  Digest sealing_key_{};
  std::size_t offset_ = 0;
  std::uint32_t sequence_ = 0;
};

}  // namespace proto::rdp::detail::ntlm
