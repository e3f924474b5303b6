// The list of encodings, and how messages are spelt and cut into writes.

#include "conformance/suites/comparison.hpp"
#include "conformance/suites/viewer.hpp"
#include "support/explain.hpp"

namespace deskproto::suites {
namespace {

using namespace proto::rfb;

void require_no_violation(const Visitor& viewer) {
  require(!viewer.violation(), "only Raw, and what the client listed", explain(viewer.violation()));
}

void only_listed(Run& run) {
  for (const Encodings& list : {Encodings{Encoding::raw}, Encodings{Encoding::hextile},
                                Encodings{Encoding::zrle}, Encodings{Encoding::tight}}) {
    Viewer viewer{run};
    viewer.list(list);
    try {
      viewer.fetch();
    } catch (const Fault&) {
      // Whether a listed encoding can be decoded is for that encoding's own case.
      if (list.front() == Encoding::raw) throw;
    }
    require_no_violation(viewer);
  }
}

void replaced_list(Run& run) {
  run.needs("rfb.set-encodings.only-listed");
  Viewer viewer{run};
  viewer.list({Encoding::hextile, Encoding::zrle, Encoding::tight});
  try {
    viewer.fetch();
  } catch (const Fault&) {
    throw Skip{"the first update cannot be decoded; see the rfb.encoding cases"};
  }
  viewer.skip_unless_idle();
  const Mark since = viewer.mark();
  viewer.list({Encoding::raw});
  viewer.fetch();
  for (const Rectangle& each : viewer.transcript().all<Rectangle>(since)) {
    require(each.encoding == Encoding::raw, "Raw, which is all that the new list has",
            client::describe(each.encoding));
  }
}

void withdrawn_extensions(Run& run) {
  run.needs("rfb.set-encodings.replaced");
  run.needs("rfb.cursor.shape");
  Viewer viewer{run};
  viewer.list({Encoding::raw, Encoding::cursor, Encoding::extended_desktop_size});
  viewer.barrier();
  viewer.skip_unless_idle();
  const Mark since = viewer.mark();
  viewer.list({Encoding::raw});
  viewer.fetch();
  viewer.barrier();
  const client::Transcript& seen = viewer.transcript();
  require(seen.first<ExtendedDesktopSize>(since) == nullptr, "only Raw", "ExtendedDesktopSize");
  require(seen.first<CursorImage>(since) == nullptr, "only Raw", "a cursor");
}

void long_list(Run& run) {
  constexpr int unregistered = 0x7A7A0000;
  Encodings list;
  for (int i = 0; i < 199; ++i)
    list.push_back(Encoding{i % 2 == 0 ? unregistered + i : -unregistered - i});
  list.push_back(Encoding::zrle);
  run.needs("rfb.encoding.zrle.rgb888");
  Viewer viewer{run};
  const Mark since = viewer.mark();
  viewer.send(SetEncodings{list}, FramebufferUpdateRequest{false, viewer.picture().bounds()});
  viewer.collect(viewer.picture().bounds(), since);
}

/// Writes every byte of padding, and every flag that is set, as 255.
class OddSerialiser : public proto::wire::Serialiser {
 public:
  OddSerialiser(proto::wire::Writer& out, bool odd_padding)
      : Serialiser{out}, odd_padding_{odd_padding} {}

  void padding(std::size_t count) {
    while (count-- > 0) Serialiser::field({}, u8, odd_padding_ ? 255 : 0);
  }
  template <class Spelling, class V>
  void field(std::string_view name, Spelling spelling, V value) {
    const bool odd = std::is_same_v<V, bool> && !odd_padding_ && value != V{};
    odd ? Serialiser::field(name, spelling, 255) : Serialiser::field(name, spelling, value);
  }
  void field(std::string_view /*name*/, const PixelFormat& format) {
    PixelFormat::layout(*this, format);
  }

 private:
  bool odd_padding_;
};

template <class M>
void queue_oddly(Visitor& viewer, const M& message, bool odd_padding) {
  std::vector<std::uint8_t> bytes(proto::wire::size_of(message));
  proto::wire::Writer out{bytes};
  OddSerialiser serialiser{out, odd_padding};
  M::layout(serialiser, message);
  viewer.queue_as(message, bytes);
}

/// Sends a format, a list and a request in the way under test, and judges the picture.
void delivered(Run& run, const client::ConnectionOptions& options,
               const std::function<void(Visitor&)>& send_settings) {
  run.needs("rfb.format.rgb565");
  require_likeness(run, {.raw_format = rgb565}, [&] {
    Viewer viewer{run, options};
    send_settings(viewer);
    return viewer.fetch();
  });
}

const Encodings raw_only{Encoding::raw};

void queue_settings(Visitor& viewer) {
  viewer.queue(SetPixelFormat{rgb565});
  viewer.queue(SetEncodings{raw_only});
}

Case::Test in_pieces_of(std::size_t size) {
  return [size](Run& run) {
    delivered(run, {}, [size](Visitor& viewer) {
      viewer.set_write_size(size);
      queue_settings(viewer);
    });
  };
}

Case::Test spelt_oddly(bool odd_padding) {
  return [odd_padding](Run& run) {
    delivered(run, {}, [odd_padding](Visitor& viewer) {
      queue_oddly(viewer, SetPixelFormat{rgb565}, odd_padding);
      queue_oddly(viewer, SetEncodings{raw_only}, odd_padding);
    });
  };
}

void behind_client_init(Run& run) {
  run.needs("rfb.stream.one-write");
  run.needs("rfb.request.one-pixel");
  skip_unless(run.facts.version >= Version{3, 8}, "the server does not speak 3.8");
  const proto::Rect corner{0, 0, 1, 1};
  Visitor visitor{run};
  // The session has ClientInit ready when it reports the result.
  visitor.on_event = [&](const Event& event) {
    if (!std::holds_alternative<SecurityResult>(event)) return;
    visitor.send(FramebufferUpdateRequest{false, corner});
  };
  visitor.log_in();
  visitor.collect(corner, 0);
}

void odd_incremental_flag(Run& run) {
  run.needs("rfb.request.after-incremental");
  Viewer viewer{run};
  viewer.fetch();
  queue_oddly(viewer, FramebufferUpdateRequest{true, viewer.picture().bounds()}, false);
  viewer.barrier();
}

void cut_short(Run& run) {
  run.needs_support("rfb.init.shared");
  Viewer bystander{run};
  bystander.barrier();
  {
    Viewer leaver{run};
    leaver.queue(FramebufferUpdateRequest{false, leaver.picture().bounds()});
    leaver.queue_bytes(proto::Bytes{client::bytes_of(SetPixelFormat{rgb565})}.first(9));
    leaver.flush();
  }
  bystander.barrier();
}

void unknown_message(Run& run) {
  constexpr std::array<std::uint8_t, 1> unregistered_type{99};
  Viewer viewer{run};
  const Mark since = viewer.mark();
  viewer.queue_bytes(unregistered_type);
  viewer.send(FramebufferUpdateRequest{false, viewer.picture().bounds()});
  const auto answered = [&] { return viewer.transcript().first<Rectangle>(since) != nullptr; };
  viewer.wait(answered, run.target.timeout);
  require(viewer.closed() && !answered(), "the server to close the connection",
          answered() ? "it took the next bytes for a message" : "it stays open");
}

}  // namespace

void add_message_cases(Cases& cases) {
  const Section list{cases, "rfb.set-encodings", "rfbproto, SetEncodings"};
  list.must("only-listed", "The server uses only Raw and the encodings that the client listed.",
            only_listed);
  list.must("empty", "With an empty list, updates come in Raw.", [](Run& run) {
    run.needs("rfb.set-encodings.only-listed");
    Viewer viewer{run};
    viewer.list({});
    viewer.fetch();
    require_no_violation(viewer);
  });
  list.must("replaced", "A new list replaces the one before.", replaced_list);
  list.must("withdrawn", "A pseudo-encoding that a new list leaves out is no longer used.",
            withdrawn_extensions);
  list.must("unknown", "Unknown entries are ignored, even in a list of 200.", long_list);

  const Section stream{cases, "rfb.stream", "rfbproto, Protocol Messages"};
  stream.must("one-write", "Several messages in one write are all read.",
              [](Run& run) { delivered(run, {}, queue_settings); });
  stream.must("single-bytes", "Messages are read if each byte comes by itself.", in_pieces_of(1));
  stream.must("straddling", "Messages are read if writes end within them.", in_pieces_of(7));
  stream.must("handshake-single-bytes", "The handshake is read if each byte comes by itself.",
              [](Run& run) {
                Viewer viewer{run, {.write_size = 1}};
                viewer.set_write_size(0);
                viewer.fetch();
              });
  stream.should("behind-client-init", "A message that shares a write with ClientInit is read.",
                behind_client_init);
  Section{cases, "rfb.stream", "rfbproto, FramebufferUpdateRequest"}.must(
      "incremental-flag", "Any value but zero is accepted as the incremental flag.",
      odd_incremental_flag);
  stream
      .should("cut-short", "A viewer that leaves within a message does not disturb another.",
              cut_short)
      .intrusive();
  stream
      .should("unknown-message",
              "A message of an unknown type ends the connection, since its length is unknown.",
              unknown_message)
      .intrusive();
  Section{cases, "rfb.stream", "RFC 6143, 7"}.should("padding", "The value of padding is ignored.",
                                                     spelt_oddly(true));
  Section{cases, "rfb.stream", "rfbproto, ServerInit"}.must(
      "flags", "Any value but zero sets the true-colour flag.", spelt_oddly(false));
}

}  // namespace deskproto::suites
