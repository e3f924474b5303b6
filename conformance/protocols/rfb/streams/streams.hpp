#pragma once

// The updates that a server may send, and that common ones never do.

#include <functional>
#include <string>
#include <vector>

#include "conformance/display/patterns.hpp"
#include "conformance/protocols/rfb/streams/painter.hpp"
#include "conformance/reports/result.hpp"

namespace deskproto::rfb::streams {

using pixels::Picture;
using Paint = std::function<void(Painter&)>;

/// It is wide enough for the largest CoRRE rectangle, and no multiple of a tile.
inline constexpr Size usual_screen{280, 200};

/// Of the one screen in a layout. A viewer must keep both, though it knows no flags.
inline constexpr std::uint32_t screen_id = 0x5C12'EE01;
inline constexpr std::uint32_t screen_flags = 0x40;

struct Stream {
  /// One that has only small rectangles, and is sent one byte at a time.
  static constexpr std::string_view split = "split";

  std::string group;
  std::string name;
  reports::Level level = reports::Level::must;
  std::string section;
  std::string rule;
  std::vector<Encoding> needs;
  /// Throws `Skip` if the viewer's settings do not allow it. It may leave its last update open.
  Paint paint;
  int tolerance = 0;  ///< How far a channel may be off, for JPEG.
  Size screen = usual_screen;

  std::string id() const { return group + "." + name; }
  /// With the same random choices every time.
  void play(Painter& painter) const;
};
using Streams = std::vector<Stream>;

/// The first of each group is the plainest, and the others build on it.
const Streams& all_streams();
/// Writes each as a file, in several formats, with its picture. Throws `Failure`.
void write_files(const std::string& folder);

/// Adds the streams of one encoding.
class Group {
 public:
  Group(Streams& streams, std::string name, Encoding encoding, std::string section)
      : streams_{streams},
        name_{std::move(name)},
        section_{std::move(section)},
        encoding_{encoding} {}

  Stream& add(std::string name, std::string rule, Paint paint) const;
  /// Adds `edges`, `empty` and `split`. `draw` fills any area; `sample` has each form, small.
  void add_usual(const std::function<void(Painter&, Rect)>& draw, const Paint& sample) const;

 private:
  Streams& streams_;
  std::string name_;
  std::string section_;
  Encoding encoding_;
};

/// Calls `visit(Point)` for each, in reading order.
template <class Visitor>
void for_each_pixel(Rect area, Visitor visit) {
  for (int y = area.y; y < area.bottom(); ++y) {
    for (int x = area.x; x < area.right(); ++x) visit(Point{x, y});
  }
}

Picture noise(Painter& painter, Size size);
/// Places of that size that do not touch, in reading order.
Rect cell(int number, Size size);
/// The picture's pixels, which the painter then expects at `at`.
Data pixels_of(Painter& painter, const Picture& picture, Point at, Painter::Spelling spelling);
/// Indices of so many bits, with the leftmost in the top bits, and each row padded to whole bytes.
Data packed(Size size, int bits, const std::function<int(Point)>& index_at);
void raw(Painter& painter, const Picture& picture, Point at = {});
void raw_noise(Painter& painter, Rect area);
void zlib_noise(Painter& painter, Rect area);

/// Each writes one pseudo-rectangle.
void cursor(Painter& painter, Encoding encoding, const display::Cursor& shape);
void resize(Painter& painter, Encoding encoding, Size size);

void add_plain_streams(Streams& streams);
void add_hextile_streams(Streams& streams);
void add_rle_streams(Streams& streams);
void add_tight_streams(Streams& streams);
void add_pseudo_streams(Streams& streams);

}  // namespace deskproto::rfb::streams
