#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "reference_server/core/worker_pool.hpp"
#include "reference_server/protocols/selkies/encoder.hpp"

namespace deskproto::server::selkies {

/// One stream's frame on its way through a worker. A stream uses one task over and over, and while
/// that is submitted may touch only `done`.
struct EncodeTask final : core::WorkerPool::Task {
  explicit EncodeTask(std::shared_ptr<StripeCache> cache) : stripes{std::move(cache)} {}

  void run() override {
    encoder.encode(job, *stripes, result);
    job.frame.reset();
  }
  void finish() override {
    if (done) done();
  }

  std::shared_ptr<StripeCache> stripes;
  Job job;
  Encoder encoder;
  EncodedFrame result;
  std::function<void()> done;  ///< Called from the event loop. Clear it to walk away.
};

}  // namespace deskproto::server::selkies
