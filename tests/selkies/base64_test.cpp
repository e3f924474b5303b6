#include "proto/base64.hpp"

#include <algorithm>
#include <random>
#include <string>
#include <vector>

#include "tests/catch.hpp"

namespace {

using namespace proto;
using base64::Path;
using Buffer = std::vector<std::uint8_t>;

std::string encoded(std::string_view bytes, Path path) {
  Buffer buffer(base64::encoded_size(bytes.size()));
  return std::string{as_text(*base64::encode(as_bytes(bytes), buffer, path))};
}

std::string decoded(std::string_view text, Path path) {
  Buffer buffer(base64::decoded_size(as_bytes(text)));
  const auto bytes = base64::decode(as_bytes(text), buffer, path);
  return std::string{bytes ? as_text(*bytes) : name_of(bytes.error().cause)};
}

static_assert([] {
  constexpr std::array<std::uint8_t, 2> bytes{'f', 'o'};
  std::array<std::uint8_t, 4> text{};
  return base64::encode(bytes, text) && text == std::array<std::uint8_t, 4>{'Z', 'm', '8', '='};
}());

TEST_CASE("Base64 gives the test vectors of RFC 4648") {
  const Path path = GENERATE(Path::fastest, Path::portable);
  for (const auto& [bytes, text] : {std::pair{"", ""},
                                    {"f", "Zg=="},
                                    {"fo", "Zm8="},
                                    {"foo", "Zm9v"},
                                    {"foob", "Zm9vYg=="},
                                    {"fooba", "Zm9vYmE="},
                                    {"foobar", "Zm9vYmFy"}}) {
    CHECK(encoded(bytes, path) == text);
    CHECK(decoded(text, path) == bytes);
  }
}

TEST_CASE("the vector path agrees with the portable one at every length") {
  std::mt19937 random{1};
  for (std::string bytes; bytes.size() < 400; bytes += static_cast<char>(random())) {
    const std::string text = encoded(bytes, Path::portable);
    REQUIRE(encoded(bytes, Path::fastest) == text);
    REQUIRE(decoded(text, Path::fastest) == bytes);
    REQUIRE(decoded(text, Path::portable) == bytes);
  }
}

TEST_CASE("both paths judge every byte at every place alike") {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  for (std::size_t place = 0; place < 39; ++place) {
    for (int byte = 0; byte < 256; ++byte) {
      std::string text{digits.substr(20, 40)};
      text[place] = static_cast<char>(byte);
      const Error error = base64::check(as_bytes(text)).error();
      const bool valid = digits.find(text[place]) != std::string_view::npos;
      REQUIRE(error ==
              (valid ? Error{} : Error{Cause::invalid_value, "Base64", "digit", byte, place}));
      REQUIRE(decoded(text, Path::fastest) == decoded(text, Path::portable));
    }
  }
}

TEST_CASE("bad padding and a short buffer are errors") {
  for (const char* text : {"Z", "Zg", "Zg=", "Z===", "====", "Zg==Zg==", "Zg=v"}) {
    CHECK_FALSE(base64::check(as_bytes(text)));
  }
  Buffer small(3);
  CHECK(base64::encode(as_bytes("foob"), small).needed() == 8);
  CHECK(base64::decode(as_bytes("Zm9vYg=="), small).needed() == 4);
}

}  // namespace
