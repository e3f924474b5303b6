// The input is taken both as bytes and as text. The vector path must agree with the portable one.

#include "proto/base64.hpp"

#include <algorithm>
#include <vector>

#include "fuzz/target.hpp"

void deskproto::fuzz::run(proto::Bytes input) {
  using namespace proto::base64;
  using Buffer = std::vector<std::uint8_t>;

  Buffer fast(encoded_size(input.size()));
  Buffer portable = fast;
  Buffer back(input.size());
  require(encode(input, fast) && encode(input, portable, Path::portable), "encoding failed");
  require(fast == portable, "the paths encode differently");
  require(decode(fast, back) && std::ranges::equal(back, input), "the bytes did not come back");

  fast = portable = Buffer(decoded_size(input));
  const proto::Error error = decode(input, fast).error();
  require(error == decode(input, portable, Path::portable).error(), "the paths judge differently");
  require(error == check(input).error(), "checking and decoding judge differently");
  require(error || fast == portable, "the paths decode differently");
}
