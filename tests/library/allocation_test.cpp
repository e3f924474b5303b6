#include <cstdlib>
#include <cstring>
#include <new>

#include "proto/adapters/isal.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb.hpp"
#include "tests/catch.hpp"
#include "tests/rig/codecs.hpp"
#include "tests/rig/pictures.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;
using E = Encoding;

namespace {

/// Keeps the compiler from leaving out an allocation that nothing uses.
template <class T>
T* escape(T* memory) {
  T* volatile kept = memory;
  return kept;
}

constexpr Size size{200, 100};

/// What a user of the library would own, allocated before the counting starts.
struct Memory {
  Picture photo = photo_like(size);
  Picture text = text_like(size);
  Picture seen{size};
  Picture observed{size};
  Buffer output = Buffer(UpdateWriter::room_for(size.area()));
  Buffer clipboard = Buffer(2048);
  std::array<Buffer, 2> images{Buffer(1U << 18), Buffer(1U << 18)};
};

/// A client, a server and an observer with their codecs, from construction to destruction.
class WholeSession {
 public:
  WholeSession(Memory& memory, E encoding, Security security, bool isal)
      : memory_{memory},
        security_{security},
        encodings_{encoding, quality_level(5),      E::copy_rect,          E::cursor,
                   E::fence, E::continuous_updates, E::extended_clipboard, E::qemu_key},
        encoders_{isal ? static_cast<Deflater*>(&isal_) : &zlib_, &jpeg_encoder_, &png_encoder_} {}

  /// Whether everything arrived.
  bool run() {
    client_.set_framebuffer(memory_.seen.view());
    observer_.set_framebuffer(memory_.observed.view());
    settle();
    for (const Picture* picture : {&memory_.photo, &memory_.text}) {
      if (!client_.request_update() || !client_.send(KeyEvent{true, 'a'})) return false;
      settle();
      UpdateWriter writer{server_.update_settings(), encoders_, memory_.output};
      writer.add(Announcement{E::qemu_key});
      writer.add(CopyRect{{0, 0, 8, 8}, {8, 8}});
      writer.add_cursor(picture->view().crop({0, 0, 16, 16}), {});
      writer.add_pixels(picture->view());
      const Result<Update> update = writer.finish();
      if (!update || !server_.commit(*update)) return false;
      deliver(Side::server, client_, update->bytes);
    }
    const std::array contents{as_bytes("some text")};
    const auto compressed = compress_clipboard(*encoders_.deflater, contents, memory_.clipboard);
    const Piece payload{*compressed};
    if (!client_.send(ClipboardProvide<Side::client>{clipboard::text, payload}) ||
        !server_.send(ClipboardProvide<Side::server>{clipboard::text, payload})) {
      return false;
    }
    settle();
    return client_.finish() && server_.finish() && observer_.finish(Side::client) &&
           observer_.finish(Side::server) && clipboards_ == 4;
  }

 private:
  template <class End>
  void deliver(Side from, End& to, Bytes bytes) {
    const auto note = [&](const Event& event) {
      if (const auto* data = std::get_if<ClipboardData>(&event))
        clipboards_ += data->payload.last();
    };
    // Cut small, so that messages straddle reads.
    for (; !bytes.empty(); bytes = bytes.subspan(up_to(bytes, 13).size())) {
      for (const Observation& seen : observer_.receive(from, up_to(bytes, 13))) note(seen.event);
      for (const Event& event : to.receive(up_to(bytes, 13))) note(event);
    }
  }

  void settle() {
    while (!server_.pending_output().empty() || !client_.pending_output().empty()) {
      deliver(Side::server, client_, server_.pending_output());
      server_.consume_output(server_.pending_output().size());
      deliver(Side::client, server_, client_.pending_output());
      client_.consume_output(client_.pending_output().size());
    }
  }

  Decoders decoders(std::size_t which) {
    return {&inflaters_[which], &jpeg_decoders_[which], &png_decoder_, memory_.images[which]};
  }

  Memory& memory_;
  Security security_;
  std::array<E, 8> encodings_;
  int clipboards_ = 0;
  adapters::ZlibDeflater zlib_;
  adapters::IsalDeflater isal_;
  std::array<adapters::ZlibInflater, 3> inflaters_;
  CountedEncoder<adapters::TurboJpegEncoder> jpeg_encoder_;
  CountedEncoder<adapters::PngEncoder> png_encoder_;
  std::array<CountedDecoder<adapters::TurboJpegDecoder>, 2> jpeg_decoders_;
  CountedDecoder<adapters::PngDecoder> png_decoder_;
  CountedDes des_;
  Encoders encoders_;
  Server server_{{.security = {&security_, 1},
                  .password = "s3cret",
                  .des = &des_,
                  .challenge = {1},
                  .size = size,
                  .extensions = EncodingSet::all(),
                  .inflater = &inflaters_[2]}};
  Client client_{{.security = {&security_, 1},
                  .password = "s3cret",
                  .des = &des_,
                  .encodings = encodings_,
                  .decoders = decoders(0)}};
  Observer observer_{{decoders(1)}};
};

}  // namespace

TEST_CASE("The counter sees every kind of allocation") {
  struct alignas(128) Wide {};
  CHECK(allocations_in([] {}) == 0);
  CHECK(allocations_in([] { delete escape(new int); }) == 1);
  CHECK(allocations_in([] { delete[] escape(new (std::nothrow) int[9]); }) == 1);
  CHECK(allocations_in([] { delete escape(new Wide); }) == 1);
  CHECK(allocations_in([] { std::free(escape(std::calloc(2, 8))); }) == 1);
  CHECK(allocations_in([] { std::free(escape(std::realloc(escape(std::malloc(8)), 9000))); }) == 2);
  CHECK(allocations_in([] { std::free(escape(strdup("inside the C library"))); }) == 1);
  CHECK(allocations_in([] { ZlibWriter{}.deflate({}); }) > 4);
}

TEST_CASE("Whole sessions allocate nothing, and neither do zlib and ISA-L within them") {
  Memory memory;
  const auto place = std::make_unique<std::optional<WholeSession>>();
  for (const E encoding : all_encodings()) {
    if (!encoders().available().contains(encoding)) continue;
    for (const Security security :
         {Security::none, Security::vnc, Security::tight, Security::plain}) {
      CAPTURE(name_of(encoding), name_of(security));
      fill(memory.seen.view(), 0);
      const std::size_t apart_before = third_party_allocations;
      bool arrived = false;
      const std::size_t all = allocations_in([&] {
        arrived = place->emplace(memory, encoding, security, security >= Security::tight).run();
        place->reset();
      });
      const std::size_t apart = third_party_allocations - apart_before;
      CHECK(arrived);
      CHECK(psnr(memory.text.view(), memory.seen.view()) > (encoding == E::jpeg ? 20 : 1000));
      CHECK(psnr(memory.seen.view(), memory.observed.view()) > 1000);
      CHECK(all - apart == 0);
      const bool images = EncodingSet{E::tight, E::tight_png, E::jpeg}.contains(encoding);
      CHECK((apart > 0) == (images || security == Security::vnc || security == Security::tight));
    }
  }
}

// Run it by its name to see the figures that the documentation gives.
TEST_CASE("Third-party allocations") {
  const Picture photo = photo_like({512, 128});
  Picture target{photo.size};
  Buffer buffer(1U << 20);
  const auto report = [](const char* call, auto work) {
    work();  // The first call also sets the library up.
    const std::size_t count = allocations_in(work);
    std::printf("%s: %zu allocations\n", call, count);
    // These are per call. One for each row or block would be far more.
    CHECK(count < 40);
  };
  const auto images = [&](const std::string& name, ImageEncoder&& encoder, ImageDecoder&& decoder) {
    Bytes image;
    report((name + " encode").c_str(), [&] { image = *encoder.encode(photo.view(), {}, buffer); });
    report((name + " decode").c_str(), [&] { decoder.decode(image, target.view()); });
  };
  images("JPEG", adapters::TurboJpegEncoder{}, adapters::TurboJpegDecoder{});
  images("PNG", adapters::PngEncoder{}, adapters::PngDecoder{});
  report("VNC Authentication", [] { answer_challenge(des(), "s3cret", {}); });
}
