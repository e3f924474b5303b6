// Decodes a live server's screen with the library's Client, for a test to judge.
//
//   decode-screen URL FOLDER FORMAT
//
// FORMAT is the ten numbers of a pixel format, with commas between. Each line of standard input is
// a list of encodings. It asks for the whole screen in those, writes FOLDER/screen and
// FOLDER/cursor, and prints what came, up to `done`.

#include <fmt/format.h>

#include <cstdio>
#include <fstream>
#include <iostream>
#include <span>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "conformance/protocols/rfb/connection.hpp"
#include "support/explain.hpp"

namespace {

using namespace deskproto;
using namespace proto::rfb;

PixelFormat parse_format(const std::string& text) {
  std::istringstream in{text};
  const auto next = [&]<class T>(T& field) {
    std::string number;
    std::getline(in, number, ',');
    field = static_cast<T>(std::stoi(number));
  };
  PixelFormat f;
  [&](auto&... fields) { (next(fields), ...); }(f.bits_per_pixel, f.depth, f.big_endian,
                                                f.true_colour, f.red_max, f.green_max, f.blue_max,
                                                f.red_shift, f.green_shift, f.blue_shift);
  return f;
}

/// The width, the height and the pixels, each as 32 bits in this machine's order.
void save(const std::string& path, proto::PictureView picture) {
  std::vector<proto::Pixel> words{static_cast<proto::Pixel>(picture.width()),
                                  static_cast<proto::Pixel>(picture.height())};
  words.insert(words.end(), picture.data(), picture.data() + picture.size().area());
  std::ofstream{path, std::ios::binary}.write(reinterpret_cast<const char*>(words.data()),
                                              std::ssize(std::as_bytes(std::span{words})));
}

void run(std::span<char*> arguments) {
  const std::string folder = arguments[2];
  const Target target{{.url = arguments[1], .timeout_seconds = 60}};
  engine::Context context{target.timeout};
  rfb::Connection viewer{context, target};
  viewer.log_in();
  viewer.send(SetPixelFormat{parse_format(arguments[3])});

  std::size_t pixels = 0;
  viewer.on_event = [&](const Event& event) {
    if (const auto* rectangle = std::get_if<Rectangle>(&event)) {
      pixels += rectangle->area.size().area();
      fmt::print("{}/{}\n", name_of(rectangle->encoding), name_of(rectangle->method));
    } else if (const auto* cursor = std::get_if<CursorImage>(&event)) {
      save(folder + "/cursor", cursor->pixels);
      fmt::print("{}/{},{}\n", name_of(cursor->encoding), cursor->hotspot.x, cursor->hotspot.y);
    } else {
      fmt::print("{}\n", rfb::name_of_event(event));
    }
  };
  const auto update = [&](bool incremental) {
    const rfb::Mark before = viewer.mark();
    viewer.send(FramebufferUpdateRequest{incremental, viewer.picture().bounds()});
    viewer.await<UpdateEnd>(before, "an update");
    viewer.await([&] { return !viewer.within_update(); }, "the end of an update");
  };
  std::vector<Encoding> listed;
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream words{line};
    std::vector<Encoding> encodings;
    for (int number = 0; words >> number;) encodings.push_back(Encoding{number});
    if (std::exchange(listed, encodings) != encodings) viewer.send(SetEncodings{encodings});

    pixels = 0;
    update(false);
    while (pixels < viewer.picture().size().area()) update(true);
    if (viewer.violation()) throw Failure{explain(viewer.violation())};
    save(folder + "/screen", viewer.picture().view());
    fmt::print("done\n");
    std::fflush(stdout);
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 4) throw Failure{"usage: decode-screen URL FOLDER FORMAT"};
    run({argv, static_cast<std::size_t>(argc)});
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
