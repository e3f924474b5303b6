// The list of encodings, and how messages are spelt and cut into writes.

#include "conformance/protocols/rfb/server_cases/comparison.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "support/explain.hpp"

namespace deskproto::rfb::server_cases {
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
  skip_unless(
      viewer.used(Encoding::hextile) || viewer.used(Encoding::zrle) || viewer.used(Encoding::tight),
      "the server uses only Raw");
  viewer.skip_unless_idle();
  const Mark since = viewer.mark();
  viewer.list({Encoding::raw});
  viewer.fetch();
  for (const Rectangle& each : viewer.events().all<Rectangle>(since)) {
    require(each.encoding == Encoding::raw, "Raw, which is all that the new list has",
            describe(each.encoding));
  }
}

void withdrawn_extensions(Run& run) {
  run.needs("rfb.set-encodings.replaced");
  run.needs("rfb.cursor.shape");
  Viewer viewer{run};
  viewer.list({Encoding::raw, Encoding::cursor, Encoding::extended_desktop_size});
  viewer.barrier();
  skip_unless(viewer.events().first<ExtendedDesktopSize>() != nullptr ||
                  viewer.events().first<CursorImage>() != nullptr,
              "the server sends neither Cursor nor ExtendedDesktopSize");
  viewer.skip_unless_idle();
  const Mark since = viewer.mark();
  viewer.list({Encoding::raw});
  viewer.fetch();
  viewer.barrier();
  const EventLog& seen = viewer.events();
  require(seen.first<ExtendedDesktopSize>(since) == nullptr, "only Raw", "ExtendedDesktopSize");
  require(seen.first<CursorImage>(since) == nullptr, "only Raw", "a cursor");
}

void long_list(Run& run) {
  constexpr int unregistered = 0x7A7A0000;
  Encodings list;
  for (int i = 0; i < 199; ++i)
    list.push_back(Encoding{i % 2 == 0 ? unregistered + i : -unregistered - i});
  list.push_back(Encoding::raw);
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
void delivered(Run& run, const std::function<void(Visitor&, const PixelFormat&)>& send_settings) {
  // The natural format would not show whether SetPixelFormat was read, but it may be the only one.
  const PixelFormat format = run.has_failed("rfb.format.rgb565") ? run.format() : rgb565;
  require_likeness(run, {.raw_format = format}, [&] {
    Viewer viewer{run};
    send_settings(viewer, format);
    return viewer.fetch();
  });
}

const Encodings raw_only{Encoding::raw};

void queue_settings(Visitor& viewer, const PixelFormat& format) {
  viewer.queue(SetPixelFormat{format});
  viewer.queue(SetEncodings{raw_only});
}

Test in_pieces_of(std::size_t size) {
  return [size](Run& run) {
    run.needs("rfb.stream.single-bytes");
    delivered(run, [size](Visitor& viewer, const PixelFormat& format) {
      viewer.set_write_size(size);
      queue_settings(viewer, format);
    });
  };
}

Test spelt_oddly(bool odd_padding) {
  return [odd_padding](Run& run) {
    delivered(run, [odd_padding](Visitor& viewer, const PixelFormat& format) {
      queue_oddly(viewer, SetPixelFormat{format}, odd_padding);
      queue_oddly(viewer, SetEncodings{raw_only}, odd_padding);
    });
  };
}

void behind_client_init(Run& run) {
  run.needs("rfb.stream.one-write");
  run.needs("rfb.request.one-pixel");
  skip_unless(run.facts.version >= Version{3, 8}, "the server does not speak 3.8");
  skip_unless(!run.facts.initial_size.empty() && !run.facts.format.fault() && !run.needs_settings,
              "the server needs other messages first");
  const proto::Rect corner{0, 0, 1, 1};
  Visitor visitor{run};
  // The session has ClientInit ready when it reports the result.
  visitor.on_event = [&](const Event& event) {
    if (!std::holds_alternative<SecurityResult>(event)) return;
    visitor.send(FramebufferUpdateRequest{false, corner});
  };
  visitor.log_in();
  visitor.collect(corner, 0);
  run.note("it is read");
}

void odd_incremental_flag(Run& run) {
  run.needs("rfb.request.after-incremental");
  run.may_suffer_from("rfb.request.two-areas");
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
    leaver.queue_bytes(proto::Bytes{bytes_of(SetPixelFormat{rgb565})}.first(9));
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
  const auto answered = [&] { return viewer.events().first<Rectangle>(since) != nullptr; };
  viewer.wait(answered, run.grace());
  run.note(answered()        ? "the server takes the next bytes for a message"
           : viewer.closed() ? "the server closes the connection"
                             : "the connection stays open, with no answer");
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
  stream.must("one-write", "Several messages in one write are all read.", [](Run& run) {
    // Every case builds on this one, so it must not build on those for formats.
    Viewer viewer{run};
    queue_settings(viewer, run.natural_format());
    viewer.fetch();
  });
  stream.must("single-bytes", "Messages are read if each byte comes by itself.", in_pieces_of(1));
  stream.must("straddling", "Messages are read if writes end within them.", in_pieces_of(7));
  stream.must("handshake-single-bytes", "The handshake is read if each byte comes by itself.",
              [](Run& run) {
                Viewer viewer{run, {.write_size = 1}};
                viewer.set_write_size(0);
                if (run.facts.size.empty()) return;
                viewer.fetch();
              });
  stream.info("behind-client-init",
              "Whether a message that shares a write with ClientInit is read.", behind_client_init);
  Section{cases, "rfb.stream", "rfbproto, FramebufferUpdateRequest"}.must(
      "incremental-flag", "Any value but zero is accepted as the incremental flag.",
      odd_incremental_flag);
  Section{cases, "rfb.stream", "rfbproto, ClientInit"}
      .should("cut-short", "A viewer that leaves within a message does not disturb another.",
              cut_short)
      .intrusive();
  stream
      .info("unknown-message",
            "What follows a message of an unknown type, whose length is unknown.", unknown_message)
      .intrusive();
  Section{cases, "rfb.stream", "RFC 6143, 7"}.should("padding", "The value of padding is ignored.",
                                                     spelt_oddly(true));
  Section{cases, "rfb.stream", "rfbproto, ServerInit"}.must(
      "flags", "Any value but zero sets the true-colour flag.", spelt_oddly(false));
}

}  // namespace deskproto::rfb::server_cases
