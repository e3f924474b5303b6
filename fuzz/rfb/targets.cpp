#include "fuzz/rfb/targets.hpp"

#include <cctype>
#include <string>

namespace deskproto::fuzz {

using namespace proto;
using namespace proto::rfb;

void run(Bytes input) {
  // A session that waits for its turn holds only so much, and when it overflows depends on the cut.
  input = up_to(input, 16000);
  if (variant() == "client") return client_session(input);
  if (variant() == "server") return server_session(input);
  if (variant() == "observer") return observer_session(input);
  if (variant() == "duet") return duet(input);
  if (variant() == "pixels") return pixel_paths(input);
  if (variant() == "text") return clipboard_text(input);
  if (variant() == "clipboard") return clipboard_inflater(input);
  if (variant() == "encoders") return all_encoders(input);
  static const Encoding named = [] {
    for (const NamedEncoding& known : known_encodings) {
      std::string name{known.name};
      for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
      if (name == variant()) return known.encoding;
    }
    fail("start this program by the name of a target, such as fuzz-rfb-zrle");
  }();
  decoder(named, input);
}

std::vector<Bytes> split(Bytes input, std::string_view mark) {
  std::vector<Bytes> parts;
  for (std::size_t at = 0; (at = as_text(input).find(mark)) != std::string_view::npos;) {
    parts.push_back(input.first(at));
    input = input.subspan(at + mark.size());
  }
  parts.push_back(input);
  return parts;
}

PixelFormat pixel_format(std::uint8_t choice) {
  constexpr std::array formats{rgb888,
                               bgr888,
                               rgb565,
                               rgb332,
                               colour_mapped,
                               PixelFormat{.depth = 32},
                               PixelFormat{32, 24, true, true, 255, 255, 255, 24, 16, 8},
                               PixelFormat{32, 30, true, true, 1023, 1023, 1023, 0, 10, 20},
                               PixelFormat{32, 16, false, true, 65535, 0, 0, 16, 0, 31},
                               PixelFormat{16, 15, true, true, 31, 31, 31, 0, 5, 10},
                               PixelFormat{16, 16, false, false}};
  return formats[choice % formats.size()];
}

Outcome::Outcome(testing::Record& record, const Error& first, const Error& second)
    : events{std::move(record.from(Side::client)), std::move(record.from(Side::server))},
      output{std::move(record.output)},
      drawn{record.drawn},
      errors{first, second} {}

void require_same(const Outcome& whole, const Outcome& cut) {
  for (std::size_t i = 0; i < whole.errors.size(); ++i) {
    if (whole.errors[i] == cut.errors[i]) continue;
    fail("the cut changed the error from \"" + testing::show(whole.errors[i]) + "\" to \"" +
         testing::show(cut.errors[i]) + "\", or moved it");
  }
  require(whole.events == cut.events, "the cut changed the events");
  require(whole.output == cut.output, "the cut changed the output");
  require(whole.drawn == cut.drawn, "the cut changed the picture");
}

}  // namespace deskproto::fuzz
