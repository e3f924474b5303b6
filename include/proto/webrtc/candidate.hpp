#pragma once

// An ICE candidate as text (RFC 8839, section 5.1).

#include <cstdint>
#include <string_view>

#include "proto/webrtc/detail/text.hpp"

namespace proto::webrtc {

struct Candidate {
  static constexpr std::string_view name = "Candidate";

  std::string_view foundation{};
  std::uint16_t component = 1;
  std::string_view transport = "udp";
  std::uint32_t priority = 0;
  std::string_view address{};  ///< Numeric, or a name such as a browser's `.local` one.
  std::uint16_t port = 0;
  std::string_view type = "host";
  std::string_view extensions{};  ///< Names and values, such as `raddr 0.0.0.0 rport 0`.

  friend constexpr bool operator==(const Candidate&, const Candidate&) = default;
};

/// The priority of a first component (RFC 8445, section 5.1.2.1). A host's `type_preference` is
/// 126, and a server-reflexive address's 100.
constexpr std::uint32_t candidate_priority(std::uint8_t type_preference,
                                           std::uint16_t local_preference) noexcept {
  return std::uint32_t{type_preference} << 24 | std::uint32_t{local_preference} << 8 | 255;
}

/// Signalling channels differ in whether they keep `a=` and `candidate:`, so both are optional.
constexpr Result<Candidate> parse_candidate(std::string_view line) noexcept {
  std::string_view rest = line;
  for (const std::string_view prefix : {"a=", "candidate:"}) {
    if (rest.starts_with(prefix)) rest.remove_prefix(prefix.size());
  }
  if (rest.ends_with('\n')) rest.remove_suffix(1);
  rest = detail::trim(rest);

  Error error;
  const auto fault = [&](std::string_view field) {
    return Error{Cause::invalid_value, Candidate::name, field, 0,
                 static_cast<std::uint64_t>(rest.data() - line.data())};
  };
  const auto take = [&](std::string_view field, auto valid) {
    const Error here = fault(field);
    const std::string_view word = detail::take_word(rest);
    if (!error && (word.empty() || detail::has_control(word) || !valid(word))) error = here;
    return word;
  };
  const auto any = [](std::string_view) { return true; };
  const auto into = [](auto& number) {
    return [&number](std::string_view word) { return detail::read_number(word, number); };
  };

  Candidate candidate;
  candidate.foundation = take("foundation", any);
  take("component", into(candidate.component));
  candidate.transport = take("transport", any);
  take("priority", into(candidate.priority));
  candidate.address = take("address", any);
  take("port", into(candidate.port));
  take("typ", [](std::string_view word) { return word == "typ"; });
  candidate.type = take("type", any);
  candidate.extensions = rest;
  if (error) return error;
  if (detail::has_control(rest)) return fault("extensions");
  return {candidate, line.size()};
}

namespace detail {
/// Appends the candidate, from `candidate:` on.
constexpr void write_candidate(TextWriter& out, const Candidate& c) noexcept {
  out.write("candidate:", c.foundation, " ", c.component, " ", c.transport, " ", c.priority, " ",
            c.address, " ", c.port, " typ ", c.type);
  if (!c.extensions.empty()) out.write(" ", c.extensions);
}
}  // namespace detail

/// Writes the text at the start of `buffer`, or says how much room it needs.
constexpr Result<MutableBytes> serialise(const Candidate& candidate, MutableBytes buffer) noexcept {
  detail::TextWriter out{buffer};
  write_candidate(out, candidate);
  return out.result(Candidate::name);
}

}  // namespace proto::webrtc
