// Every message of every dialect, filled from its own layout by a seeded generator.

#include <deque>
#include <random>
#include <vector>

#include "proto/selkies.hpp"
#include "tests/allocations.hpp"
#include "tests/catch.hpp"
#include "tests/selkies/shown.hpp"

namespace {

using namespace proto;
using namespace proto::selkies;
using namespace deskproto::testing;

/// Runs a layout to give each field a value, which need not be a valid one.
class Generator {
 public:
  template <class Spelling, class V>
  void field(std::string_view /*name*/, Spelling /*spelling*/, V& value) {
    if constexpr (std::is_same_v<V, Text>) {
      value = keep(words(std::is_same_v<Spelling, csv::Json> ? "{" : ""));
    } else if constexpr (std::is_same_v<V, Base64>) {
      const Bytes plain = noise(below(80));
      std::vector<std::uint8_t> text(base64::encoded_size(plain.size()));
      value =
          Base64::from_encoded(as_bytes(keep(std::string{as_text(*base64::encode(plain, text))})));
    } else if constexpr (std::is_same_v<V, Decimal>) {
      value = {static_cast<std::int64_t>(random_()) >> below(64),
               static_cast<std::uint8_t>(below(42))};
    } else if constexpr (std::is_enum_v<V> || std::is_same_v<V, bool>) {
      value = static_cast<V>(below(5));
    } else {
      value = static_cast<V>(random_() >> below(64));
    }
  }
  std::size_t length(std::string_view /*name*/, auto /*spelling*/, const auto& /*sequence*/) {
    return below(3);
  }
  void sequence(std::string_view /*name*/, std::size_t count, Bytes& value) {
    value = noise(count);
  }
  void sequence(std::string_view /*name*/, std::size_t count, auto& list) {
    numbers_.resize(count);
    for (std::uint32_t& number : numbers_) number = static_cast<std::uint32_t>(random_());
    list = numbers_;
  }
  void rest(std::string_view /*name*/, Bytes& value) { value = noise(below(80)); }
  void padding(std::size_t /*count*/) {}
  void require(const auto&... /*rule*/) {}

 private:
  std::size_t below(std::size_t bound) { return static_cast<std::size_t>(random_() % bound); }
  const std::string& keep(std::string text) { return kept_.emplace_back(std::move(text)); }
  Bytes noise(std::size_t size) {
    std::string bytes(size, 0);
    for (char& byte : bytes) byte = static_cast<char>(random_());
    return as_bytes(keep(bytes));
  }
  std::string words(std::string text) {
    constexpr std::array parts{"7", "42", "0", ",", " ", "x", "}", "\"", "é", "\xFF"};
    for (std::size_t count = below(4); count > 0; --count) text += parts[below(parts.size())];
    return text;
  }

  std::mt19937_64 random_{2026};
  std::deque<std::string> kept_;
  std::vector<std::uint32_t> numbers_;
};

/// Empty if all is well.
template <class Any, class M>
std::string fault_in_round_trips() {
  Generator generator;
  int valid = 0;
  for (int i = 0; i < 400; ++i) {
    M message{};
    M::layout(generator, message);
    const auto measured = serialise(message, {});
    if (measured.error().cause == Cause::invalid_value) continue;
    ++valid;
    std::vector<std::uint8_t> buffer(measured.needed());
    Result<Any> parsed = Error{Cause::no_room};
    const auto allocations = allocations_in([&] {
      if (const auto raw = serialise(message, buffer)) parsed = parse<Any>(*raw);
    });
    if (allocations != 0) return shown(message) + " allocates";
    if (shown(parsed) != shown(message)) return shown(message) + " became " + shown(parsed);
  }
  return valid > 0 ? "" : std::string{M::name} + " was never valid";
}

template <class... Types>
void check_round_trips(const std::variant<Types...>& /*dialect*/) {
  for (const std::string& fault : {fault_in_round_trips<std::variant<Types...>, Types>()...}) {
    INFO(fault);
    CHECK(fault.empty());
  }
}

TEST_CASE("whatever is written parses to the same values, with no allocation") {
  check_round_trips(document::FromClient{});
  check_round_trips(document::FromServer{});
  check_round_trips(upstream::FromClient{});
  check_round_trips(upstream::FromServer{});
  check_round_trips(vnrit::FromClient{});
  check_round_trips(vnrit::FromServer{});
}

}  // namespace
