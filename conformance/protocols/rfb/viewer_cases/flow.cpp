// Fences and continuous updates.

#include <fmt/ranges.h>

#include <numeric>

#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;
using Payload = std::vector<std::uint8_t>;

constexpr const char* first_fence_case = "viewer.fence.response";

std::vector<ClientFence> responses_since(const Session& session, Mark since) {
  std::vector<ClientFence> fences = session.events().all<ClientFence>(since);
  std::erase_if(fences, [](const ClientFence& each) { return each.is_request(); });
  return fences;
}

/// Sends the requests in one write, and gives their responses.
std::vector<ClientFence> exchange_fences(Run& run, std::uint32_t flags,
                                         const std::vector<Payload>& payloads) {
  run.needs(first_fence_case);
  Session& session = run.viewer_with({Encoding::fence});
  const Mark since = session.mark();
  for (const Payload& each : payloads) session.queue(ServerFence{fence::request | flags, each});
  require(session.wait_briefly(
              [&] { return responses_since(session, since).size() >= payloads.size(); }),
          "a ClientFence without the Request bit for each ServerFence",
          fmt::format("{} of {}, although later updates were read",
                      responses_since(session, since).size(), payloads.size()));
  return responses_since(session, since);
}

void require_payload(const ClientFence& response, const Payload& expected) {
  require(std::ranges::equal(response.data, expected),
          fmt::format("the payload [{:02x}]", fmt::join(expected, " ")),
          fmt::format("[{:02x}]", fmt::join(response.data, " ")));
}

void fence_payloads(Run& run) {
  for (const std::size_t size : {std::size_t{0}, std::size_t{1}, fence::max_data}) {
    Payload payload(size);
    std::iota(payload.begin(), payload.end(), std::uint8_t{200});
    require_payload(exchange_fences(run, 0, {payload}).front(), payload);
  }
}

void fence_order(Run& run) {
  const std::vector<Payload> payloads{{1}, {2}, {3}, {4}};
  const auto responses = exchange_fences(run, fence::block_before, payloads);
  skip_unless((responses.front().flags & fence::block_before) != 0,
              "the viewer does not know this flag");
  for (std::size_t i = 0; i < payloads.size(); ++i) require_payload(responses[i], payloads[i]);
}

void announces_without_request(Run& run) {
  Session& session = run.viewer_with({Encoding::fence}, {Encoding::fence});
  session.send(ServerFence{0, Payload{9, 9}});
  session.barrier();
}

/// Viewers turn them on only if they hear of them before the first update.
Session& continuous_viewer(Run& run) {
  run.needs("viewer.continuous.announced");
  run.skip_unless_listed({Encoding::continuous_updates});
  Session* last = run.last_viewer();
  if (last != nullptr && last->conversation().announced().contains(Encoding::continuous_updates)) {
    run.reuse(*last);
    return *last;
  }
  Session& session = run.connect({});
  session.await_request();
  for (const Encoding each : {Encoding::fence, Encoding::continuous_updates}) {
    if (session.lists(each)) session.announce(each);
  }
  session.begin();
  session.wait_briefly([&] { return session.conversation().continuous(); });
  run.allow_reuse();
  return session;
}

/// With no requests to go by, only a fence shows that the viewer is in step.
void require_in_step(Run& run, Session& session) {
  run.needs_support(first_fence_case);
  skip_unless(session.lists(Encoding::fence),
              "the viewer has no fence with which to show that it is in step", unjudged::cases);
  const Mark since = session.mark();
  const Payload payload{'e', 'n', 'd'};
  session.send(ServerFence{fence::request | fence::block_before, payload});
  session.await(
      [&] {
        return std::ranges::any_of(responses_since(session, since), [&](const ClientFence& each) {
          return std::ranges::equal(each.data, payload);
        });
      },
      "the response to a fence behind the updates");
}

Test in_one_burst(bool resizes) {
  return [resizes](Run& run) {
    if (resizes) {
      run.needs("viewer.continuous.burst");
      run.needs("viewer.extended-size.smaller");
      run.skip_unless_listed({Encoding::extended_desktop_size});
    }
    Session& session = continuous_viewer(run);
    skip_unless(session.conversation().continuous(),
                "the viewer does not turn continuous updates on");
    for (int i = 0; i < 30; ++i) {
      if (resizes && i % 10 == 5) {
        streams::resize(session.painter, Encoding::extended_desktop_size, {200 - i, 150 - i});
        session.painter.end_update();
      }
      streams::raw_noise(session.painter,
                         proto::Rect::of({9, 9}, {session.painter.bounds().width - 9, i}));
      session.painter.end_update();
    }
    require_in_step(run, session);
  };
}

}  // namespace

void add_flow_cases(Cases& cases) {
  const Section fences{cases, "viewer.fence", "rfbproto, ClientFence"};
  Section{cases, "viewer.fence", "rfbproto, Fence Pseudo-encoding"}.must(
      "announcement", "The server's first fence may have any flags, and so need be no request.",
      announces_without_request);
  Section::add(cases, rule_of(RuleId::viewer_fence_answer), fence_payloads);
  fences.should("unknown-flags", "The response has no flags that the viewer does not know.",
                [](Run& run) {
                  const std::uint32_t flags = exchange_fences(run, 0x7FFF'FFF8, {{}}).front().flags;
                  require(flags == 0, "no flags", fmt::format("flags {:#010x}", flags));
                });
  fences.must("block-before", "With BlockBefore, responses come in the order of their requests.",
              fence_order);
  fences.should("sync-next", "A request with SyncNext gets its response too.",
                [](Run& run) { exchange_fences(run, fence::sync_next, {{5}}); });
  add_judged(cases, RuleId::viewer_fence_response, [](Run& run) {
    exchange_fences(run, 0, {{6}});
    run.viewer().barrier();
  });

  const Section continuous{cases, "viewer.continuous", "rfbproto, EnableContinuousUpdates"};
  continuous.must("announced", "EndOfContinuousUpdates is read as the extension's announcement.",
                  [](Run& run) {
                    Session& session = continuous_viewer(run);
                    if (session.conversation().continuous()) require_in_step(run, session);
                  });
  continuous.must("burst", "Once they are turned on, updates are read with no request for them.",
                  in_one_burst(false));
  continuous.must("resize-in-burst", "The screen may change its size between two such updates.",
                  in_one_burst(true));
}

}  // namespace deskproto::rfb::viewer_cases
