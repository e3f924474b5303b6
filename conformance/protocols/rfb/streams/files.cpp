// The streams as files, for a decoder that has no socket.

#include <filesystem>
#include <nlohmann/json.hpp>

#include "conformance/protocols/rfb/judges/framebuffer.hpp"
#include "conformance/protocols/rfb/streams/streams.hpp"
#include "proto/rfb/messages/handshake.hpp"
#include "proto/rfb/messages/server.hpp"
#include "support/output_file.hpp"

namespace deskproto::rfb::streams {
namespace {

using namespace proto::rfb;
using engine::bytes_of;

/// The server's side of a session with a viewer that lists everything, and keeps its format.
class Recorder final : public Outlet {
 public:
  Recorder(const PixelFormat& format, const Stream& stream) : format_{format} {
    for (const NamedEncoding& each : known_encodings) preferences_.add(each.encoding);
    preferences_.add(quality_level(9));
    const std::array types{Security::none};
    const std::string name = stream.id();
    data.add(bytes_of(ServerVersion{}))
        .add(bytes_of(SecurityTypes{types}))
        .add(bytes_of(SecurityResult{}));
    data.add(bytes_of(ServerInit{stream.screen, format, proto::Text{name}}));
  }

  PixelFormat await_turn() override { return format_; }
  void send_update(proto::Bytes before, std::uint16_t rectangles, proto::Bytes body) override {
    data.add(before).add(bytes_of(FramebufferUpdate{rectangles})).add(body);
  }
  const Preferences& preferences() const override { return preferences_; }

  Data data;

 private:
  PixelFormat format_;
  Preferences preferences_;
};

void write_whole(const std::filesystem::path& path, std::string_view content) {
  OutputFile file{path};
  file.write(content);
  file.commit();
}

void write_format(const std::filesystem::path& folder, const PixelFormat& format) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw_unwritable(folder, error.value());
  nlohmann::ordered_json index{{"version", 1}, {"streams", nlohmann::ordered_json::array()}};
  for (const Stream& stream : all_streams()) {
    Recorder recorder{format, stream};
    Painter painter{recorder, stream.screen};
    try {
      stream.play(painter);
    } catch (const Skip&) {
      continue;
    }
    write_whole(folder / (stream.id() + ".rfb"), proto::as_text(recorder.data.bytes));
    Framebuffer::write_png(painter.picture().view(), folder / (stream.id() + ".png"));
    index["streams"].push_back({{"name", stream.id()},
                                {"level", name_of(stream.level)},
                                {"rule", stream.rule},
                                {"encodings", stream.needs},
                                {"tolerance", stream.tolerance}});
  }
  write_whole(folder / "index.json", index.dump(1) + "\n");
}

}  // namespace

void write_files(const std::string& folder) {
  PixelFormat rgb565_big_endian = rgb565;
  rgb565_big_endian.big_endian = true;
  for (const auto& [name, format] : {std::pair{"rgb888", rgb888},
                                     {"bgr888", bgr888},
                                     {"rgb565", rgb565},
                                     {"rgb565-big-endian", rgb565_big_endian},
                                     {"rgb332", rgb332},
                                     {"colour-map", colour_mapped}}) {
    write_format(std::filesystem::path{folder} / name, format);
  }
}

}  // namespace deskproto::rfb::streams
