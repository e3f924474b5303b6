// From the greeting to the first picture.

#include <algorithm>
#include <bit>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "proto/utf8.hpp"
#include "support/explain.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;

std::string spell(Version version) { return fmt::format("{}.{}", version.major, version.minor); }

void greeting(Run& run) {
  Visitor visitor{run};
  try {
    learn_facts(run, visitor);
  } catch (const Fault&) {
    if (visitor.events().first<ServerVersion>() == nullptr) throw;
  }
}

void login(Run& run) {
  if (!run.facts.security.empty()) return;
  Security broken = Security::invalid;
  std::vector<Security> offered;
  const auto try_login = [&] {
    Visitor visitor{run};
    try {
      learn_facts(run, visitor);
    } catch (const Fault&) {
      broken = visitor.conversation().handshake().security();
      const auto* listed = visitor.events().first<SecurityTypes>();
      if (listed != nullptr && visitor.conversation().stage() < Stage::client_init) {
        offered.assign(listed->types.begin(), listed->types.end());
      }
      throw;
    }
  };
  try {
    try_login();
  } catch (const Fault&) {
    // If another type works, the fault is for that type's own case to report.
    run.working_logins = usable_security(run.target);
    std::erase_if(run.working_logins, [&](Security type) {
      const Security outermost = is_vencrypt_subtype(type) ? Security::vencrypt : type;
      return type == broken || std::ranges::count(offered, outermost) == 0;
    });
    if (run.working_logins.empty()) throw;
    try_login();
  }
}

void older_version(Run& run, Version version) {
  skip_unless(run.facts.version.published() >= version.published(),
              "the server speaks only " + spell(run.facts.version));
  Visitor visitor{run, {.version = version}};
  const auto require_old_type = [&] {
    const auto* dictated = visitor.events().first<SecurityDictated>();
    if (dictated == nullptr) return;
    require(dictated->type <= Security::vnc, "the security type as one 32-bit value: 0, 1 or 2",
            fmt::format("{:#010x}", static_cast<std::uint32_t>(dictated->type)));
  };
  try {
    visitor.log_in();
  } catch (const std::runtime_error&) {
    require_old_type();
    const Stage stage = visitor.conversation().stage();
    const bool hung_up = visitor.closed() &&
                         visitor.bytes_received() == proto::wire::size_of(ServerVersion{}) &&
                         (stage == Stage::security_dictated || stage == Stage::security_types);
    skip_unless(!hung_up && stage != Stage::refused,
                "the server declines version " + spell(version));
    throw;
  }
  require_old_type();
  const ServerInit& init = *visitor.events().first<ServerInit>();
  require(init.size == run.facts.initial_size && (!init.format.fault() || run.facts.format.fault()),
          "ServerInit for a screen of " + describe(proto::Rect::of(run.facts.initial_size)),
          fmt::format("bytes that read as {}, with {} bits a pixel",
                      describe(proto::Rect::of(init.size)), init.format.bits_per_pixel));
  if (!run.facts.size.empty()) visitor.fetch();
}

void whole_screen(Run& run) {
  const auto fetch = [&] {
    Viewer viewer{run};
    const Clock::time_point start = Clock::now();
    viewer.on_event = [&](const Event& event) {
      if (run.round_trip > Clock::duration{} || !std::holds_alternative<FramebufferUpdate>(event)) {
        return;
      }
      run.round_trip = Clock::now() - start;
    };
    viewer.fetch();
    viewer.on_event = nullptr;
  };
  try {
    fetch();
  } catch (const Fault&) {
    run.needs_settings = true;
    try {
      fetch();
      run.traces.worked_around = true;
    } catch (const Fault&) {
      run.needs_settings = false;
    }
    throw;
  }
}

void depth(Run& run) {
  run.needs("rfb.init.pixel-format");
  const PixelFormat& format = run.facts.format;
  skip_unless(format.true_colour, "the natural format has a colour map");
  const int bits = std::popcount(format.red_max) + std::popcount(format.green_max) +
                   std::popcount(format.blue_max);
  require(format.depth == bits || format.depth == format.bits_per_pixel,
          fmt::format("depth {}", bits), fmt::format("depth {}", format.depth));
}

/// False if the server turns a second viewer away, which is a matter of its policy.
bool logs_in(Visitor& visitor) {
  try {
    visitor.log_in();
    visitor.barrier();
    return true;
  } catch (const Refused&) {
    return false;
  } catch (const Fault&) {
    // One that serves viewers in turn leaves the second waiting.
    if (visitor.closed() || visitor.bytes_received() == 0) return false;
    throw;
  }
}

void shared(Run& run) {
  Viewer first{run};
  first.barrier();
  Visitor second{run};
  skip_unless(logs_in(second), "the server takes one viewer at a time");
  first.barrier();
}

void exclusive(Run& run) {
  Viewer first{run};
  first.barrier();
  Visitor second{run, {.shared = false}};
  skip_unless(logs_in(second), "the server keeps its first viewer, and turns the second away");
  try {
    first.demand([&] { return first.closed(); }, "the first viewer's connection to end");
  } catch (const Fault&) {
    require(first.closed(), "the first viewer's connection to end",
            "it is still served, as by a server that is set to always share");
  }
}

}  // namespace

void add_handshake_cases(Cases& cases) {
  const Section version{cases, "rfb.handshake", "rfbproto, ProtocolVersion"};
  const Section security{cases, "rfb.handshake", "rfbproto, Security"};
  const Section server_init{cases, "rfb.init", "rfbproto, ServerInit"};
  const Section update{cases, "rfb.update", "rfbproto, FramebufferUpdateRequest"};

  version
      .must("greeting", "The server begins with 12 bytes of the form RFB xxx.yyy and a line feed.",
            greeting)
      .foundation();
  security.must("login", "The handshake of the server's own version leads to ServerInit.", login)
      .foundation();
  server_init.must(
      "pixel-format",
      "The natural format has 8, 16 or 32 bits a pixel, no greater depth, and channels "
      "that fit in it.",
      [](Run& run) {
        const proto::Error fault = run.facts.format.fault();
        require(!fault, "a valid pixel format", explain(fault));
      });
  update
      .must("whole-screen",
            "A non-incremental request for the whole screen brings all of it, with no need for "
            "SetPixelFormat or SetEncodings.",
            whole_screen)
      .foundation();

  version.should("published-version", "The greeting names version 3.3, 3.7 or 3.8.", [](Run& run) {
    require(run.facts.version == run.facts.version.published(), "3.3, 3.7 or 3.8",
            spell(run.facts.version));
  });
  security.must("version-3-3",
                "Under 3.3 the server states the security type as one 32-bit value, and sends no "
                "SecurityResult for None.",
                [](Run& run) { older_version(run, {3, 3}); });
  security.must("version-3-7",
                "Under 3.7 the server lists its security types, and sends no SecurityResult for "
                "None.",
                [](Run& run) { older_version(run, {3, 7}); });
  version.should("version-3-5", "A client's version 3.5 is taken for 3.3.", [](Run& run) {
    run.needs_support("rfb.handshake.version-3-3");
    older_version(run, {3, 5});
  });

  server_init.should("depth", "The depth is the count of colour bits, or else the bits a pixel.",
                     depth);
  server_init.should("name", "The desktop's name is UTF-8.", [](Run& run) {
    require(proto::is_utf8(proto::as_bytes(run.facts.name)), "UTF-8", '"' + run.facts.name + '"');
  });
  server_init.info("desktop", "What the server says of itself.", [](Run& run) {
    const ServerFacts& facts = run.facts;
    run.note(fmt::format("\"{}\", RFB {}, {}x{}, depth {}", facts.name, spell(facts.version),
                         facts.size.width, facts.size.height, facts.format.depth));
  });
}

void add_sharing_cases(Cases& cases) {
  const Section client_init{cases, "rfb.init", "rfbproto, ClientInit"};
  client_init.should("shared", "A viewer that asks to share leaves the others connected.", shared);
  client_init
      .should("exclusive", "A viewer that does not share has the others disconnected.", exclusive)
      .intrusive();
}

}  // namespace deskproto::rfb::server_cases
