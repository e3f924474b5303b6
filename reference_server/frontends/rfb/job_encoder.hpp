#pragma once

#include <memory>
#include <vector>

#include "reference_server/frontends/rfb/job.hpp"

namespace deskproto::vnc {

/// Turns jobs into bytes. Each thread has its own.
class JobEncoder {
 public:
  JobEncoder();
  ~JobEncoder();

  /// Reuses the buffer of `result`.
  void encode(const Job& job, proto::PictureView frame, EncodedUpdate& result);

 private:
  struct Codecs;
  std::unique_ptr<Codecs> codecs_;
  std::vector<proto::Rect> copies_;
  std::vector<proto::Pixel> scratch_;
};

}  // namespace deskproto::vnc
