#pragma once

#include <memory>

#include "reference_server/frontends/rfb/buffer_pool.hpp"
#include "reference_server/frontends/rfb/job.hpp"

namespace deskproto::vnc {

/// Turns jobs into bytes. Each thread has its own.
class JobEncoder {
 public:
  explicit JobEncoder(std::shared_ptr<BufferPool> buffers);
  ~JobEncoder();

  EncodedUpdate encode(const Job& job, proto::PictureView frame);

 private:
  struct Codecs;
  std::unique_ptr<Codecs> codecs_;
  std::shared_ptr<BufferPool> buffers_;
};

}  // namespace deskproto::vnc
