// The core and the protocols on back ends that can do more or less.

#include <fstream>
#include <sstream>

#include "tests/catch.hpp"
#include "tests/server/viewers.hpp"

namespace deskproto::server::test {
namespace {

const screen::Cursor square_cursor{{8, 8}, {}, std::vector<proto::Pixel>(64, 0xFF00'0000)};

TEST_CASE("All three protocols run with no library of X11 in the process") {
  Lab lab;
  for (const std::string& door : doors) CHECK(enter(lab, door)->shows(scene(0)));
  std::stringstream mappings;
  mappings << std::ifstream{"/proc/self/maps"}.rdbuf();
  CHECK(mappings.str().find("libpixman") != std::string::npos);
  CHECK(mappings.str().find("libxcb") == std::string::npos);
  CHECK(mappings.str().find("libX11") == std::string::npos);
}

TEST_CASE("Viewers get a cursor of their own, unless the frames have it drawn in") {
  const std::string door = GENERATE(from_range(doors));
  const bool drawn_in = GENERATE(false, true);
  CAPTURE(door, drawn_in);
  Lab lab{{}, {.cursor_in_frames = drawn_in}};
  const auto viewer = enter(lab, door);
  lab.display().set_cursor(square_cursor);
  lab.wait();
  CHECK(viewer->has_cursor == !drawn_in);
  CHECK(viewer->shows(scene(0)));
}

TEST_CASE("A back end is not asked for what it cannot do") {
  const std::string door = GENERATE("rfb", "selkies", "selkies-upstream");
  const int lacks = GENERATE(0, 1, 2);
  const screen::Capabilities can{
      .input = lacks != 0, .clipboard = lacks != 1, .resize = lacks != 2};
  CAPTURE(door, lacks);
  Lab lab{{}, can};
  const auto viewer = enter(lab, door);
  viewer->key(true);
  viewer->copy("text");
  viewer->resize({96, 64});
  lab.wait(1s);
  CHECK(lab.display().anything_held() == can.input);
  CHECK(lab.display().clipboard() == (can.clipboard ? "text" : ""));
  CHECK((lab.display().picture().size() != screen_size) == can.resize);
  if (door == "rfb") CHECK(viewer->resize_answers == std::vector{can.resize});
  CHECK_FALSE(viewer->wire->closed());
}

TEST_CASE("A copied text reaches every viewer but its author") {
  const std::string door = GENERATE("rfb", "selkies", "selkies-upstream");
  CAPTURE(door);
  Lab lab;
  const auto author = enter(lab, door), native = enter(lab, "rfb"), browser = enter(lab, "selkies");
  author->copy("text");
  lab.wait();
  CHECK(author->texts.empty());
  CHECK(native->texts == std::vector<std::string>{"text"});
  CHECK(browser->texts == std::vector<std::string>{"dGV4dA=="});
}

}  // namespace
}  // namespace deskproto::server::test
