#pragma once

#include "proto/adapters/installed_codecs.hpp"
#include "reference_server/protocols/rfb/job.hpp"

namespace deskproto::server::rfb {

/// Turns a job into bytes, in the buffer of `result`. Each thread has its own `encoders`.
void encode_job(const Job& job, proto::PictureView frame,
                proto::adapters::InstalledEncoders& encoders, EncodedUpdate& result);

}  // namespace deskproto::server::rfb
