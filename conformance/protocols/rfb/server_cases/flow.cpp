// Fence and ContinuousUpdates.

#include <algorithm>
#include <numeric>

#include "conformance/protocols/rfb/server_cases/comparison.hpp"
#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;

constexpr std::uint32_t unused_fence_flags = 1U << 3 | 1U << 17 | 1U << 30;

/// The places of the server's responses, which its own requests may come between.
std::vector<Mark> responses(const Visitor& viewer, Mark since) {
  std::vector<Mark> places;
  for (Mark place = since; place < viewer.mark(); ++place) {
    const auto* fence = std::get_if<ServerFence>(&viewer.events()[place]);
    if (fence != nullptr && !fence->is_request()) places.push_back(place);
  }
  return places;
}

std::vector<Mark> await_responses(Visitor& viewer, Mark since, std::size_t count = 1) {
  viewer.await([&] { return responses(viewer, since).size() >= count; },
               "a ServerFence without the Request bit for each ClientFence");
  return responses(viewer, since);
}

const ServerFence& fence_at(const Visitor& viewer, Mark place) {
  return std::get<ServerFence>(viewer.events()[place]);
}

void skip_unless_understood(const ServerFence& response, std::uint32_t flag) {
  skip_unless((response.flags & flag) != 0, "the server does not know this flag");
}

/// A server that paces itself by fences may stall on one answer in many. Any case could meet that
/// by chance, so this one makes sure to.
void keeps_serving(Run& run) {
  const auto repeat = [&](const auto& round) {
    constexpr int most_rounds = 100;
    const Clock::time_point enough = Clock::now() + run.grace();
    for (int rounds = 0; rounds < most_rounds && Clock::now() < enough; ++rounds) round();
  };
  {
    Viewer viewer{run};
    viewer.negotiate(Encoding::fence);
    repeat([&] { viewer.barrier(); });
  }
  // An estimate of the bandwidth is wildest at first: Neat VNC 0.9's overflows, and stalls it.
  repeat([&] {
    Viewer viewer{run};
    viewer.list({Encoding::raw, Encoding::fence});
    viewer.barrier();
    viewer.fetch();
    viewer.barrier();
  });
}

void payloads(Run& run) {
  run.needs("rfb.fence.keeps-serving");
  Viewer viewer{run};
  viewer.negotiate(Encoding::fence);
  for (const std::size_t size : {std::size_t{0}, std::size_t{1}, fence::max_data}) {
    std::vector<std::uint8_t> data(size);
    std::iota(data.begin(), data.end(), std::uint8_t{200});
    const Mark since = viewer.mark();
    viewer.send(ClientFence{fence::request, data});
    await_responses(viewer, since);
    viewer.judge()[RuleId::fence_response].require_kept();
  }
}

void unknown_flags(Run& run) {
  run.needs_support("rfb.fence.response");
  Viewer viewer{run};
  viewer.negotiate(Encoding::fence);
  const Mark since = viewer.mark();
  viewer.send(ClientFence{fence::request | unused_fence_flags});
  const std::uint32_t flags = fence_at(viewer, await_responses(viewer, since).front()).flags;
  require(flags == 0, "no flags", fmt::format("flags {:#010x}", flags));
}

void block_before(Run& run) {
  run.needs_support("rfb.fence.response");
  Viewer viewer{run};
  viewer.negotiate(Encoding::fence);
  const std::array<std::uint8_t, 1> first{1};
  const std::array<std::uint8_t, 1> second{2};
  const Mark since = viewer.mark();
  viewer.send(ClientFence{fence::request, first},
              ClientFence{fence::request | fence::block_before, second});
  const std::vector<Mark> places = await_responses(viewer, since, 2);
  const ServerFence& earlier = fence_at(viewer, places[0]);
  const bool in_order = std::ranges::equal(earlier.data, first);
  skip_unless_understood(in_order ? fence_at(viewer, places[1]) : earlier, fence::block_before);
  require(in_order, "the response to an earlier fence first", "it came second");
}

void block_after(Run& run) {
  run.needs_support("rfb.fence.response");
  Viewer viewer{run};
  viewer.negotiate(Encoding::fence);
  viewer.skip_unless_idle();
  const Mark since = viewer.mark();
  viewer.queue(ClientFence{fence::request | fence::block_after});
  viewer.fetch(viewer.small_area());
  const Mark response = await_responses(viewer, since).front();
  skip_unless_understood(fence_at(viewer, response), fence::block_after);
  for (Mark place = since; place < response; ++place) {
    require(!std::holds_alternative<Rectangle>(viewer.events()[place]),
            "the response before the answer to a later request", "the update came first");
  }
}

void sync_next(Run& run) {
  run.needs_support("rfb.fence.response");
  run.needs("rfb.format.change");
  const PixelFormat later = run.other_format();
  require_likeness(run, {.raw_format = later}, [&] {
    Viewer viewer{run};
    viewer.negotiate(Encoding::fence);
    viewer.skip_unless_idle();
    const Mark since = viewer.mark();
    viewer.send(ClientFence{fence::request | fence::sync_next}, SetPixelFormat{later});
    skip_unless_understood(fence_at(viewer, await_responses(viewer, since).front()),
                           fence::sync_next);
    return viewer.fetch();
  });
}

void negotiate_continuous(Run& run, Visitor& viewer) {
  run.needs("rfb.fence.keeps-serving");
  run.needs("rfb.continuous-updates.disable");
  // TigerVNC offers it only together with Fence.
  viewer.negotiate(Encoding::continuous_updates, {Encoding::fence});
}

void disable(Visitor& viewer) {
  const Mark since = viewer.mark();
  viewer.send(EnableContinuousUpdates{false, viewer.picture().bounds()});
  viewer.demand<EndOfContinuousUpdates>(since, "EndOfContinuousUpdates");
}

void stops(Run& run) {
  Viewer viewer{run};
  negotiate_continuous(run, viewer);
  viewer.fetch();
  viewer.skip_unless_idle();
  const Mark since = viewer.mark();
  viewer.send(EnableContinuousUpdates{true, viewer.picture().bounds()},
              EnableContinuousUpdates{false, viewer.picture().bounds()});
  viewer.await<EndOfContinuousUpdates>(since, "EndOfContinuousUpdates");
  const auto update_follows = [&] {
    Mark place = viewer.mark() - 1;
    while (!std::holds_alternative<EndOfContinuousUpdates>(viewer.events()[place])) --place;
    return viewer.events().first<FramebufferUpdate>(place) != nullptr;
  };
  require(!viewer.wait(update_follows, viewer.moment()), "no update after EndOfContinuousUpdates",
          "an update that was not asked for");
}

void full_request(Run& run) {
  Viewer viewer{run};
  run.needs("rfb.request.area");
  negotiate_continuous(run, viewer);
  viewer.fetch();
  viewer.send(EnableContinuousUpdates{true, {0, 0, 1, 1}});
  const proto::Size screen = viewer.picture().size();
  viewer.fetch({screen.width / 2, screen.height / 2, screen.width / 4 + 1, screen.height / 4 + 1});
}

}  // namespace

void add_flow_cases(Cases& cases) {
  const Section fence{cases, "rfb.fence", "rfbproto, ClientFence"};
  Section{cases, "rfb.fence", "rfbproto, FramebufferUpdateRequest"}.must(
      "keeps-serving", "A client that answers every fence has all its requests answered.",
      keeps_serving);
  Section::add(cases, rule_of(RuleId::fence_response), payloads);
  fence.should("unknown-flags", "The response has no flags that the server does not know.",
               unknown_flags);
  fence.must("block-before", "With BlockBefore, earlier messages take effect before the response.",
             block_before);
  fence.must("block-after", "With BlockAfter, later messages wait for the response.", block_after);
  fence.must("sync-next",
             "With SyncNext, all that follows the response is affected by the next message.",
             sync_next);

  const Section continuous{cases, "rfb.continuous-updates", "rfbproto, EnableContinuousUpdates"};
  continuous.must("disable",
                  "Disabling gets EndOfContinuousUpdates, even if they were off already.",
                  [](Run& run) {
                    Viewer viewer{run};
                    negotiate_continuous(run, viewer);
                    disable(viewer);
                  });
  continuous.must("stops", "After EndOfContinuousUpdates, updates come only on request.", stops);
  continuous.must("full-request",
                  "A non-incremental request is honoured, even outside the continuous area.",
                  full_request);
}

}  // namespace deskproto::rfb::server_cases
