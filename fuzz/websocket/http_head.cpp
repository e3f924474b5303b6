// Input: the head of an HTTP request.

#include <algorithm>
#include <string>
#include <vector>

#include "fuzz/target.hpp"
#include "proto/websocket.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using http::Request;

Result<Request> parse_byte_by_byte(Bytes input) {
  http::HeadParser<Request> parser;
  for (std::size_t size = 0;; ++size) {
    const auto request = parser.parse(input.first(size));
    if (!request.need_more() || size == input.size()) return request;
  }
}

std::vector<std::string_view> fields_of(const Request& request) {
  std::vector<std::string_view> fields{request.method, request.target};
  for (const http::Header header : request.headers) {
    fields.insert(fields.end(), {header.name, header.value});
  }
  return fields;
}

void check_rewriting(const Request& request, std::size_t size) {
  std::vector<std::uint8_t> buffer(2 * size);
  http::HeadWriter writer{buffer};
  writer.request(request.method, request.target);
  for (const http::Header header : request.headers) writer.header(header.name, header.value);
  const auto head = writer.finish();
  require(static_cast<bool>(head), "a parsed head cannot be written");
  const auto again = http::HeadParser<Request>{UINT32_MAX}.parse(*head);
  require(again && fields_of(*again) == fields_of(request), "writing changed a head");
}

void check_escapes(std::string_view text) {
  std::vector<std::uint8_t> decoded(text.size());
  require(static_cast<bool>(http::percent_decode(text, decoded)), "decoding made text longer");
  std::vector<std::uint8_t> encoded(3 * text.size());
  const auto escaped = as_text(*http::percent_encode(text, encoded));
  require(as_text(*http::percent_decode(escaped, decoded)) == text, "escaping changed text");
}

}  // namespace

void run(Bytes input) {
  const auto request = http::HeadParser<Request>{}.parse(input);
  const auto stepwise = parse_byte_by_byte(input);
  require(request.error() == stepwise.error() && request.size() == stepwise.size(),
          "the cut changed the outcome");
  if (!request) return;
  check_rewriting(*request, request.size());
  check_escapes(request->path());
  for (const auto value : {http::query_parameter(*request, "token"),
                           http::cookie(*request, "token"), http::bearer_token(*request)}) {
    if (value) check_escapes(*value);
  }
}

}  // namespace deskproto::fuzz
