// Pixels in any valid format, and the clipboard's text.

#include "fuzz/generator.hpp"
#include "fuzz/rfb/targets.hpp"
#include "proto/rfb/clipboard_text.hpp"

namespace deskproto::fuzz {

using namespace proto;
using namespace proto::rfb;
using testing::Buffer;

namespace {

void compare_paths(const PixelCodec& codec, Bytes bytes) {
  std::vector<Pixel> pixels(bytes.size() / codec.size());
  codec.decode(bytes.data(), pixels);
  Buffer fast(pixels.size() * codec.size());
  Buffer general = fast;
  codec.encode(pixels, fast.data());
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    const std::uint8_t* from = &bytes[i * codec.size()];
    require(pixels[i] == codec.colour(codec.load(from)) && pixels[i] == codec.decode(from),
            "the paths decode a pixel differently");
    require(codec.colour(codec.value(pixels[i])) == pixels[i], "a decoded colour does not last");
    codec.store(&general[i * codec.size()], codec.value(pixels[i]));
  }
  require(fast == general, "the paths encode a pixel differently");
}

Buffer converted(void (*convert)(wire::Writer&, Bytes), Bytes text) {
  wire::Writer counter;
  convert(counter, text);
  Buffer result(counter.size());
  wire::Writer out{result};
  convert(out, text);
  require(out.size() == result.size(), "the room that was asked for is not the room used");
  return result;
}

}  // namespace

void pixel_paths(Bytes input) {
  Generator choose{input};
  const PixelFormat format = choose.make(pixel_format(choose.byte()));
  if (format.fault() || !format.true_colour) return;
  const PixelCodec codec{format};
  const Bytes bytes = choose.bytes(160);
  for (const PixelCodec& each : {codec, codec.compact(), codec.tight(format.depth)}) {
    compare_paths(each, bytes);
  }
}

void clipboard_text(Bytes input) {
  const Buffer plain = converted(from_clipboard_text, input);
  require(std::ranges::count(plain, '\r') + std::ranges::count(plain, 0) == 0,
          "a CR or a NUL is left");
  require(converted(from_clipboard_text, converted(to_clipboard_text, input)) == plain,
          "text changed on its way through Extended Clipboard");
  require(converted(to_cut_text, converted(from_cut_text, input)) == plain,
          "Latin-1 changed on its way through UTF-8");
  require(converted(to_cut_text, input).size() <= input.size(), "Latin-1 is longer than UTF-8");
}

}  // namespace deskproto::fuzz
